"""Any orbit file, checked and turned into a scenario's `orbit`."""

import math
from functools import partial

from irslink.orbits.readers import format_of, unknown_format
from irslink.orbits.timescale import utc_text
from irslink.schema.answers import ListedSatellite, OrbitFile
from irslink.schema.limits import Limits
from irslink.schema.parameters import JsonParameters, OrbitParameters
from irslink.studies import cautions
from irslink.studies.plan import Plan, in_one_piece
from irslink.studies.tracks import read_catalog
from irslink.text import decode

_BYTE_S = 3e-7


def plan(body: bytes, parameters: JsonParameters, limits: Limits) -> Plan[OrbitFile]:
    text = decode(body)
    if (kind := format_of(text)) is None:
        raise unknown_format(text, body)
    lenient = kind == "tle" and isinstance(parameters, OrbitParameters) and parameters.ignore_checksum
    options = {"ignore_checksum": True} if lenient else {}
    return in_one_piece(partial(_read, kind, text, options, limits), len(body) * _BYTE_S)


def _read(kind: str, text: str, options: dict[str, bool], limits: Limits) -> OrbitFile:
    catalog = read_catalog(kind, text, "", limits, **options)
    satellites = [
        ListedSatellite(
            name=orbit.name,
            catalog_number=orbit.catalog_number,
            epoch_utc=utc_text(orbit.epoch_s),
            stop_utc=None if math.isinf(orbit.end_s) else utc_text(orbit.end_s),
        )
        for orbit in catalog.orbits
    ]
    warnings = cautions.collected(catalog.all_notices())
    return OrbitFile(warnings=warnings, orbit={"type": kind, "text": text, **options}, satellites=satellites)
