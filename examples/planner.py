"""Rank a day's passes by the data volume that a surface adds, and fetch the schedule for the best.

python examples/planner.py catalogue.tle 53.107 8.853 --url http://127.0.0.1:8000
"""

import argparse
import os
import sys
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import irslink

#: Put your own hardware here.
HARDWARE: dict[str, Any] = {
    "carrier_hz": 2e9,
    "control": {"common_phase": "locked"},
    "radio": {"bandwidth_hz": 180e3, "g_over_t_db_per_k": 1.1, "losses_db": {"other": 5.2}, "required_snr_db": 0},
}
SURFACE = {"position_m": [0, 120, 30], "azimuth_deg": 180, "tilt_deg": 40, "width_m": 6, "height_m": 4}


def added_mbit(summary: dict[str, Any]) -> float:
    return float(summary["data_volume_bits"] - summary["data_volume_without_surface_bits"]) / 1e6


def plan(client: irslink.Client, options: argparse.Namespace) -> None:
    site = {"latitude_deg": options.latitude, "longitude_deg": options.longitude}
    orbit = client.read_orbit(options.catalogue.read_bytes()).orbit
    day = {"start": str(options.date), "stop": str(options.date + timedelta(days=1))}
    scenario = HARDWARE | {"geometry": {"site": site, "surface": SURFACE}, "orbit": orbit, "time": day}

    found = client.passes(scenario)
    for warning in found.warnings:
        print(f"warning: {warning.message}", file=sys.stderr)
    ranked = sorted(found.passes, key=lambda each: added_mbit(each.summary), reverse=True)
    if not ranked:
        sys.exit(f"There is no pass on {options.date}.")
    for each in ranked[:10]:
        name = each.satellite.name or each.satellite.catalog_number
        print(f"{added_mbit(each.summary):+8.1f} Mbit  {each.rise_utc}  {name}")

    best = ranked[0]
    scenario["orbit"] = orbit | {"satellite": best.satellite.catalog_number or best.satellite.name}
    scenario["time"] = {"start": best.rise_utc, "stop": best.set_utc}
    scenario["control"] = HARDWARE["control"] | {"update_interval_s": 0.01}
    options.output.write_bytes(client.request("phase-schedule", scenario).content)
    print(f"The schedule of the best pass is in {options.output}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("catalogue", type=Path, help="a TLE, OMM, OEM or STK file")
    parser.add_argument("latitude", type=float, help="degrees north")
    parser.add_argument("longitude", type=float, help="degrees east")
    tomorrow = datetime.now(UTC).date() + timedelta(days=1)
    parser.add_argument("--date", type=date.fromisoformat, default=tomorrow, help="in UTC; by default tomorrow")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--output", type=Path, default=Path("schedule.npz"))
    options = parser.parse_args()
    try:
        with irslink.Client(options.url, api_key=os.environ.get("IRSLINK_API_KEY")) as client:
            plan(client, options)
    except (irslink.InputError, irslink.ServiceError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
