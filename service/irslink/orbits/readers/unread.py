"""Files that people take for an orbit but that no reader takes: what each is, and what to give instead."""

import re

_EPHEMERIS = "Export the orbit as a CCSDS OEM or an STK ephemeris (.e)."
_TRACK = "Convert it to a GPX track with times, as GPSBabel does."
_HORIZON = "Its azimuths and elevations go in geometry.terminal.horizon."
_PATTERN = 'Its gains go in radio.terminal_antenna, with "type": "table".'
_SP3 = "Use the SP3 orbit of the same day."


def _ccsds(name: str) -> str:
    return rf"^[ \t]*CCSDS_{name}_VERS|<(\w{{1,20}}:)?{name.lower()}[\s>]"


def _stk(block: str) -> str:
    """Only the file's first block tells its kind."""
    return rf"(?i)\A\s*+stk\.v\.[^\n]*+(\s*+(#|WrittenBy)[^\n]*+)*+\s*+BEGIN[ \t]+{block}"


#: Marks that leave no doubt, so they hold even where a reader's loose test has claimed the file.
_MARKS = (
    (r"\A(\x1f[\x8b\x9d‹\ufffd]|BZh\d1AY|.7zXZ|7z\xbc\xaf|Rar!\x1a)", "an archive", "Unpack it first."),
    (r"\APK\x03\x04", "a zip archive, a workbook or a KMZ", "Unpack it first, or save a sheet of OMM records as CSV."),
    (r"\A(DAF/SPK|NAIF/DAF|DAFETF)", "a SPICE kernel", "Convert it to an OEM, as NAIF's spk2oem does."),
    (r"\A(%PDF-|.PNG\r?\n|\xff\xd8\xff|\{\\rtf|\xd0\xcf\x11\xe0)", "a document or a picture", "Save it as plain text."),
    (r"\A(MATLAB \d\.\d MAT-file|.HDF\r?\n|.NUMPY)", "a file of arrays", 'Give its states as "type": "ephemeris".'),
    (r"(?s)\A.{8}\.FIT", "a FIT recording", _TRACK),
    (
        _ccsds("OPM"),
        "a CCSDS OPM, which holds one state",
        'Export an OEM, or give its elements as "type": "keplerian".',
    ),
    (_ccsds("OCM"), "a CCSDS OCM", _EPHEMERIS),
    (_ccsds("CDM"), "a CCSDS conjunction message", _EPHEMERIS),
    (_ccsds("TDM"), "a CCSDS message of tracking data", f"Fit an orbit to it first. {_EPHEMERIS}"),
    (f"{_ccsds('AEM')}|{_ccsds('APM')}|{_ccsds('ACM')}", "a CCSDS attitude message", _EPHEMERIS),
    (_stk("AzElMask"), "an STK azimuth-elevation mask", _HORIZON),
    (_stk("Attitude"), "an STK attitude file", _EPHEMERIS),
    (_stk("(?!Ephemeris)[a-z]"), "an STK file other than an ephemeris", _EPHEMERIS),
    (r"RINEX VERSION / TYPE|COMPACT RINEX FORMAT", "a RINEX file", _SP3),
    (r"^\*+ *Week +\d+ almanac", "a YUMA almanac", _SP3),
    (r"\A\s*+%=SNX", "a SINEX file", _SP3),
    (r"(?i)\A\s*+H1 +CRD", "laser ranging data (CRD)", "Use the satellite's CPF prediction."),
    (r"^\$\$SOE", "a table from JPL Horizons", 'Give its geocentric vectors as "type": "ephemeris", in GCRF.'),
    (r"<Earth_(Explorer|Observation)_File", "an ESA orbit file (EOF)", 'Give its states as "type": "ephemeris".'),
    (r"^(HORIZONTAL|VERTICAL)[ \t]+360\b", "an antenna pattern (MSI Planet)", _PATTERN),
    (r"<kml[\s>]", "a KML file", _TRACK),
    (r"<TrainingCenterDatabase", "a TCX recording", _TRACK),
    (r"^\$G[A-Z](GGA|RMC),", "an NMEA log", _TRACK),
)
#: Looks that a damaged file of a known format might have too.
_LOOKS = (
    (r"\A\s*+(https?|s?ftp)://\S+\s*\Z", "an address", "Nothing is downloaded: fetch the file, and give its contents."),
    (
        r"\A\s*+(?![<{\[])(([A-Za-z]:|~|\.{0,2})[/\\][^\n]{1,300}|[^\n]{1,300}\.(?=\d?[A-Za-z])\w{1,5})\s*\Z",
        "a file's name, not its contents",
        "Give the contents, as with curl's --data-binary @FILE. In Python, read_orbit opens a pathlib.Path.",
    ),
    (
        r"\A\s*+\w+\.((UTC|TAI|TT|A1|TDB)(Gregorian|ModJulian)|Elapsed(Secs|Days)|(\w+\.)?X)\s",
        "a GMAT report, which need not name its frame",
        "Have GMAT write an EphemerisFile in the format CCSDS-OEM.",
    ),
    (r"Time \((UTCG|EpSec)\)", "an STK report", _EPHEMERIS),
    (r"(?i)<!DOCTYPE html|<html[\s>]", "a web page", "Download the file itself, and check that you are logged in."),
    (r"\A\s*+No GP data found", "CelesTrak's answer to a query that found nothing", "Check the name or number."),
    (r'"carrier_hz"\s*:', "a scenario", "Post it to a study such as /v1/link-budget."),
    (r'"id"\s*:\s*"document"', "a CZML document", _EPHEMERIS),
    (
        r'"type"\s*:\s*"(Feature|FeatureCollection|LineString)"',
        "GeoJSON",
        'For a vehicle, give a GPX track or "type": "waypoints".',
    ),
    (r"<osm[\s>]", "a map from OpenStreetMap", 'For a vehicle, give a GPX track or "type": "waypoints".'),
    (r"(?i)^#[ \t]*[kMG]?Hz[ \t]+S[ \t]", "a Touchstone file", "It describes hardware, and no path."),
    (
        r"(?i)\A[^\n]{0,200}\blat(itude)?(\b|_)[^\n]{0,60}\blon(g|gitude)?(\b|_)",
        "a table of places",
        'Give its rows as "type": "waypoints", or convert it to GPX.',
    ),
    (
        r"(?i)\A[^\n]{0,200}\bx(\b|_)[^\n]{0,30}\by(\b|_)[^\n]{0,30}\bz(\b|_)",
        "a table of states, which names no frame",
        'Give its rows as "type": "ephemeris", or export a CCSDS OEM.',
    ),
)


def by_mark(head: str) -> str | None:
    return _named(_MARKS, head)


def by_look(head: str) -> str | None:
    return _named(_LOOKS, head)


def _named(kinds: tuple[tuple[str, str, str], ...], head: str) -> str | None:
    found = (f"It looks like {what}. {cure}" for form, what, cure in kinds if re.search(form, head, re.MULTILINE))
    return next(found, None)
