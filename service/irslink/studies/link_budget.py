"""The link, sample by sample."""

from functools import partial

import numpy as np

from irslink.arrays import Array, spread_indices
from irslink.errors import Notice
from irslink.orbits.timescale import utc_texts
from irslink.orbits.trajectory import Trajectory
from irslink.physics.atmosphere import editions
from irslink.schema.answers import LinkBudget
from irslink.schema.canonical import scenario_hash
from irslink.schema.limits import Limits
from irslink.schema.parameters import TableParameters
from irslink.schema.quantities import QUANTITIES
from irslink.schema.scenario import Scenario
from irslink.studies import cautions, columns
from irslink.studies.cautions import Source
from irslink.studies.plan import Plan, split
from irslink.studies.sampling import sample_times_s
from irslink.studies.setup import Setup, setup_of
from irslink.studies.tally import Tally, tallies
from irslink.studies.tracks import one_track

_SAMPLE_BYTES, _WRITING_S = 20 * len(QUANTITIES), 2e-6
_Part = tuple[columns.Columns, Tally, Source]


def plan(scenario: Scenario, _: TableParameters, limits: Limits) -> Plan[LinkBudget]:
    setup = setup_of(scenario, limits)
    track, notices = one_track(scenario, limits)
    time_s = sample_times_s(scenario.time, track, setup.link, limits, notices)
    limits.check("max_answer_bytes", len(time_s) * _SAMPLE_BYTES, "time", "bytes", "Take fewer samples.")
    notices += cautions.about_link(setup.link) + cautions.about_radio(scenario, setup)
    cost_s = len(time_s) * columns.cost_s(setup, [(track, time_s[spread_indices(len(time_s), 8)])])
    finish = partial(_finish, scenario_hash(scenario), setup, track.dated, scenario.time.at is None, notices, time_s)
    pieces = [time_s[part] for part in split(len(time_s), cost_s)]
    return Plan(partial(_part, setup, track), pieces, finish, cost_s, len(time_s) * _WRITING_S)


def _part(setup: Setup, track: Trajectory, time_s: Array) -> _Part:
    found = columns.evaluate(setup, [(track, time_s)])
    reported = {name: values for name, values in found.items() if name in QUANTITIES}
    return reported, tallies(found, [len(time_s)])[0], Source.of(track, time_s)


def _finish(
    digest: str,
    setup: Setup,
    dated: bool,
    continuous: bool,
    notices: list[Notice],
    time_s: Array,
    parts: list[_Part],
) -> LinkBudget:
    samples = columns.joined([part[0] for part in parts]) | {"time_s": time_s}
    if dated:
        samples |= {"time_s": np.round(time_s - time_s[0], 6), "time_utc": np.array(utc_texts(time_s))}
    tally, source = (
        Tally.total([part[1] for part in parts], adjoining=True),
        Source.worst([part[2] for part in parts]),
    )
    notices = notices + source.notices + cautions.about_samples(setup, tally, source.position_error_m)
    if continuous:
        notices += cautions.about_spacing(samples["azimuth_deg"], samples["elevation_deg"])
    return LinkBudget(
        scenario_hash=digest,
        warnings=cautions.collected(notices),
        atmosphere_models=editions() if setup.atmosphere else None,
        samples={name: samples[name] for name in QUANTITIES if name in samples},
        summary=tally.summary(continuous=continuous),
    )
