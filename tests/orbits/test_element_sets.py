"""TLE and OMM as people really have them: the same answer in every form, or a refusal with the cause."""

import csv
import io
import json

import irslink
import numpy as np
import pytest
from numpy.testing import assert_allclose
from skyfield.api import EarthSatellite, wgs84

from tests.checks import codes, refusal
from tests.ephemerides import SCALE, as_tags
from tests.scenarios import BREMEN, ISS, ISS_1, ISS_2, ISS_NAME, ISS_TEXT, changed, checksummed, tle

AT = changed(
    ISS, geometry__surface=None, time={"at": ["2024-05-09T22:28:54Z", "2024-05-09T22:30:11Z", "2024-05-09T22:31:28Z"]}
)
_SEEN = EarthSatellite(ISS_1, ISS_2, ts=SCALE) - wgs84.latlon(*BREMEN.values())
RANGES_M = _SEEN.at(SCALE.utc(2024, 5, 9, 22, [28, 30, 31], [54, 11, 28])).distance().m
RECORD = {
    "OBJECT_NAME": ISS_NAME,
    "OBJECT_ID": "1998-067A",
    "EPOCH": "2024-05-09T08:48:19.938816",
    "MEAN_MOTION": 15.51043222,
    "ECCENTRICITY": 0.0003466,
    "INCLINATION": 51.6381,
    "RA_OF_ASC_NODE": 147.859,
    "ARG_OF_PERICENTER": 150.467,
    "MEAN_ANOMALY": 338.5502,
    "EPHEMERIS_TYPE": 0,
    "NORAD_CAT_ID": 25544,
    "BSTAR": 0.00027777,
}
KVN = "CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\nCREATION_DATE =\n" + "".join(
    f"{key:20}= {value}\n" for key, value in RECORD.items()
)
XML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    f'<ndm xmlns="urn:x"><omm><body><segment><data>{as_tags(RECORD.items())}</data></segment></body></omm></ndm>'
)


def budget(**orbit):
    return irslink.link_budget(changed(AT, orbit=orbit))


def assert_is_the_iss(result):
    assert_allclose(result.samples["range_m"], RANGES_M, rtol=0, atol=0.01)


def numbered(number):
    return "\n".join(checksummed(line.replace("25544", number)) for line in (ISS_1, ISS_2))


def as_csv(record, **options):
    out = io.StringIO()
    csv.writer(out, **options).writerows([record, record.values()])
    return out.getvalue()


TLE_FORMS = {
    "no name": f"{ISS_1}\n{ISS_2}",
    "CRLF and a padded name": f"{ISS_NAME:24}\r\n{ISS_1}\r\n{ISS_2}\r\n",
    "CR": ISS_TEXT.replace("\n", "\r"),
    "name with 0": f"0 {ISS_TEXT}",
    "title, blank lines, indentation": f"My satellites\n\n  {ISS_NAME}\n\n\t{ISS_1}  \n\n {ISS_2}\n\n",
    "byte-order mark": f"\ufeff{ISS_1}\n{ISS_2}",
    "non-breaking spaces": ISS_TEXT.replace(" ", "\xa0"),
    "space-padded number": numbered("   25"),
    "Alpha-5": numbered("T0544"),
    "+00000-0": checksummed(ISS_1.replace(" 00000+0", "+00000-0")) + f"\n{ISS_2}",
    "leading zero": f"{ISS_1}\n{ISS_2.replace(' 51.6381', '051.6381')}",
    "blank designator": checksummed(ISS_1.replace("98067A", "      ")) + f"\n{ISS_2}",
}


@pytest.mark.parametrize("form", TLE_FORMS)
def test_tle_forms(form):
    result = budget(type="tle", text=TLE_FORMS[form])
    assert_is_the_iss(result)
    assert codes(result) == []


def test_line1_and_line2():
    assert_is_the_iss(budget(type="tle", line1=f" {ISS_1}", line2=f"{ISS_2}\r\n"))


def test_identities():
    texts = [numbered("T0544"), f"0 {ISS_TEXT}", f"Title\n{ISS_TEXT}", numbered("   25")]
    found = [irslink.read_orbit(text).satellites[0] for text in texts]
    assert [(each.name, each.catalog_number) for each in found] == [
        (None, 270544),
        (ISS_NAME, 25544),
        (ISS_NAME, 25544),
        (None, 25),
    ]
    assert found[0].epoch_utc == "2024-05-09T08:48:19.938816Z"


def test_collapsed_spaces_are_repaired_with_a_warning():
    result = budget(type="tle", text="\n".join(" ".join(line.split()) for line in (ISS_1, ISS_2)))
    assert_is_the_iss(result)
    assert codes(result) == ["tle_repaired"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ISS_TEXT.replace("338.5502", "331.5502"), "line 3: the checksum"),
        (f"{ISS_1}\n{tle().splitlines()[1]}", "two satellites"),
        (f"{ISS_2}\n{ISS_1}", "line 1: this TLE line has no line 1"),
        (ISS_1, "no line 2"),
        (ISS_TEXT[:-12], "line 3: it has 57 characters"),
        (ISS_TEXT.replace("51.6381", "5l.6381"), "line 3: the inclination"),
        (ISS_TEXT.replace("150.4670 338", "150.4670338"), "line 3"),
        (checksummed(ISS_1[:62] + "4" + ISS_1[63:]) + f"\n{ISS_2}", "SGP4-XP"),
        (json.dumps(RECORD), '"type": "omm"'),
        ("hello", "no TLE"),
        (f"{ISS_TEXT}\n{tle(name='OTHER')}", "Pick one"),
        (f"{ISS_TEXT}\n{tle(name='OTHER')[:-3]}", "line 6"),
    ],
)
def test_broken_or_ambiguous_tles_are_refused(text, cause):
    assert cause in refusal(irslink.link_budget, changed(AT, orbit__text=text))


@pytest.mark.parametrize("satellite", [25544, "25544", "iss (zarya)"])
def test_picking_one_of_a_catalogue(satellite):
    assert_is_the_iss(budget(type="tle", text=f"{tle(name='A')}\n{ISS_TEXT}\n{tle(2, name='B')}", satellite=satellite))


def test_an_unknown_satellite_gets_the_nearest_names():
    assert ISS_NAME in refusal(irslink.link_budget, changed(AT, orbit__satellite="ISS"))


def test_of_several_sets_the_nearest_is_used():
    result = budget(type="tle", text=f"{tle(25544, name=ISS_NAME, epoch='24160.00000000')}\n{ISS_TEXT}")
    assert_is_the_iss(result)
    assert codes(result) == ["several_element_sets"]


OMM_FORMS = {
    "record": {"data": RECORD},
    "list, strings and nulls": {
        "data": [{key: str(value) for key, value in RECORD.items()} | {"REF_FRAME": None, "DECAY_DATE": None}]
    },
    "epoch with Z": {"data": RECORD | {"EPOCH": RECORD["EPOCH"] + "Z", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}},
    "day of the year": {"data": RECORD | {"EPOCH": "2024-130T08:48:19.938816"}},
    "nine digits": {"data": RECORD | {"NORAD_CAT_ID": 799_500_001}, "satellite": 799_500_001},
    "JSON": {"text": json.dumps([RECORD], indent=2)},
    "KVN": {"text": KVN.replace("51.6381", "51.6381 [deg]").replace("0.00027777", ".27777E-3")},
    "XML": {"text": XML},
    "in a code fence": {"text": f"```json\n{json.dumps(RECORD)}\n```\n"},
    "CSV": {"text": as_csv(RECORD)},
    "quoted CSV": {"text": "\ufeff" + as_csv(RECORD, quoting=csv.QUOTE_ALL) + ",,,,\r\n"},
    "German spreadsheet": {
        "text": "sep=;\n" + as_csv({key: str(value).replace(".", ",") for key, value in RECORD.items()}, delimiter=";")
    },
    "tabs": {"text": as_csv(RECORD, delimiter="\t")},
}


@pytest.mark.parametrize("form", OMM_FORMS)
def test_omm_forms(form):
    assert_is_the_iss(budget(type="omm", **OMM_FORMS[form]))


def test_an_epoch_without_a_fraction():
    assert (
        irslink.read_orbit(json.dumps(RECORD | {"EPOCH": "2024-05-09T08:48:20"})).satellites[0].epoch_utc
        == "2024-05-09T08:48:20.000Z"
    )


@pytest.mark.parametrize(
    ("orbit", "cause"),
    [
        ({"data": RECORD | {"EPHEMERIS_TYPE": "4"}}, "SGP4-XP"),
        ({"data": RECORD | {"MEAN_ELEMENT_THEORY": "DSST"}}, "not SGP4"),
        ({"data": RECORD | {"REF_FRAME": "EME2000"}}, "TEME"),
        ({"data": RECORD | {"CENTER_NAME": "MOON"}}, "central body"),
        ({"data": RECORD | {"MEAN_MOTION": None}}, "no MEAN_MOTION"),
        ({"data": RECORD | {"ECCENTRICITY": "nan"}}, "not a number"),
        ({"data": RECORD | {"INCLINATION": True}}, "not a number"),
        ({"text": as_csv(RECORD | {"EPOCH": "5/9/2024 8:48"})}, "line 2: EPOCH"),
        ({"text": as_csv(RECORD | {"EPOCH": "2024-05-09 08:48"})}, "spreadsheet"),
        ({"text": as_csv(RECORD).replace(ISS_NAME, "ISS, ZARYA")}, "line up"),
        ({"text": "MEAN_MOTION,EPOCH\n" + "1,1\n" * 6000}, "over 5000 entries are wrong. The first is line 2"),
        ({"text": KVN.replace("51.6381", "0.9 [rad]")}, "unit"),
        (
            {"text": '<!DOCTYPE a [<!ENTITY x SYSTEM "names.txt">]>' + XML.split("\n")[1].replace(ISS_NAME, "&x;")},
            "entities",
        ),
    ],
)
def test_wrong_omms_are_refused(orbit, cause):
    assert cause in refusal(irslink.link_budget, changed(AT, orbit={"type": "omm", **orbit}))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_and_bodies_in_any_encoding(service, encoding):
    for text in (ISS_TEXT, XML, as_csv(RECORD), KVN):
        answer = service.ok("orbits", text.replace(ISS_NAME, "Zaryä").encode(encoding)).json()
        assert answer["satellites"][0]["name"] == "Zaryä"
        body = json.dumps(changed(AT, orbit=answer["orbit"] | {"satellite": "Zaryä"}), ensure_ascii=False).encode(
            encoding
        )
        assert_allclose(service.ok("link-budget", body).json()["samples"]["range_m"], RANGES_M, rtol=0, atol=0.01)


def test_a_japanese_name_that_holds_the_byte_of_a_backslash():
    file = json.dumps(RECORD | {"OBJECT_NAME": "衛星表"}, ensure_ascii=False).encode("cp932")
    assert irslink.read_orbit(file).satellites[0].name == "衛星表"


@pytest.mark.parametrize(
    "at",
    [
        "2024-05-09T22:30:11",
        "2024-05-09 22:30:11Z",
        "2024-05-10T00:30:11+02:00",
        "2024-05-09T17:00:11-0530",
        "2024-130T22:30:11.000",
    ],
)
def test_times_in_every_spelling(service, at):
    # The "+" goes into the query unescaped, so it arrives as a space.
    assert (
        service.ok(f"phase-map?at={at}", changed(ISS, surface__rows=1)).json()["time_utc"] == "2024-05-09T22:30:11.000Z"
    )


@pytest.mark.parametrize("date", ["2024-06-20", "2024-09-01", "2025-05-01", "2027-01-01", "2040-01-01"])
def test_a_decayed_satellite_is_named_however_long_after(date):
    scenario = changed(AT, orbit__text=tle(name="SINKER", motion=16.1, drag=" 20000-2"), time={"at": [date]})
    assert "'SINKER' no. 90001 has decayed" in refusal(irslink.link_budget, scenario)
    assert "has decayed" in refusal(irslink.link_budget, changed(scenario, time={"start": date}))


def test_old_elements_warn_and_a_date_past_the_rotation_table_works():
    assert codes(irslink.link_budget(changed(AT, time={"start": "2024-06-09"}))) == ["stale_elements"]
    later = changed(AT, orbit__text=tle(epoch="45130.00000000"), time={})
    assert codes(irslink.link_budget(later)) == ["earth_rotation_extrapolated"]


@pytest.mark.parametrize(
    "elements",
    [
        {},
        {"motion": 2.006, "eccentricity": 0.72, "inclination": 63.4, "perigee": 270},
        {"motion": 1.0027, "inclination": 0.05},
    ],
)
def test_against_skyfield_in_dense_and_sparse_samples(elements):
    text, scale = tle(**elements), SCALE
    window = {"start": "2024-05-09T03:00:00Z", "stop": "2024-05-09T03:50:00Z"}
    dense, sparse = (
        irslink.link_budget(changed(AT, orbit__text=text, time=window | {"step_s": step})).samples
        for step in (0.5, 37.5)
    )
    assert_allclose(dense["range_m"][::75], sparse["range_m"], rtol=0, atol=1e-3)
    assert_allclose(dense["doppler_shift_hz"][::75], sparse["doppler_shift_hz"], rtol=0, atol=1e-4)
    site = wgs84.latlon(*BREMEN.values())
    seen = (EarthSatellite(*text.split("\n"), ts=scale) - site).at(scale.utc(2024, 5, 9, 3, 0, sparse["time_s"]))
    elevation, azimuth, distance, _, _, rate = seen.frame_latlon_and_rates(site)
    assert_allclose(sparse["range_m"], distance.m, rtol=0, atol=0.05)
    assert_allclose(sparse["elevation_deg"], elevation.degrees, rtol=0, atol=1e-5)
    assert np.abs((sparse["azimuth_deg"] - azimuth.degrees + 180) % 360 - 180).max() < 1e-5
    assert_allclose(sparse["doppler_shift_hz"], -rate.m_per_s * 2e9 / 299792458, rtol=0, atol=0.01)
