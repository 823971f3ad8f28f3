"""The azimuth and tilt that give the most improvement over a scenario's passes."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from irslink.arrays import Motion
from irslink.errors import InputError, Notice
from irslink.physics.atmosphere import editions
from irslink.physics.orientation import GRID_AZIMUTH_DEG, GRID_TILT_DEG, Best, best_orientation
from irslink.schema.answers import Orientation, OrientationGrid
from irslink.schema.canonical import scenario_hash
from irslink.schema.limits import Limits
from irslink.schema.parameters import OrientationParameters
from irslink.schema.scenario import Scenario
from irslink.studies import cautions
from irslink.studies.plan import Plan, in_one_piece
from irslink.studies.sampling import given_window_s, grid, receiver_motion, sample_times_s, window_s
from irslink.studies.setup import required_surface, setup_of
from irslink.studies.survey import Summaries, Survey, Visit, search, summarise
from irslink.studies.tally import Tally
from irslink.studies.tracks import all_tracks

_SEARCH_SAMPLES, _LEAST_A_PASS, _SEARCH_S = 20_000, 9, 0.1
# An improvement this small is rounding, not a surface that is lit.
_NOTHING_DB = 1e-12
_SEARCH_DOUBT_DB, _CONTACT_DOUBT_S = 0.05, 0.1


@dataclass(frozen=True)
class _Question:
    digest: str
    objective: Literal["worst", "mean"]
    continuous: bool
    radio_notices: list[Notice]

    def score_db(self, tally: Tally) -> float:
        return tally.least("_improvement_db") if self.objective == "worst" else tally.mean("_improvement_db")


def plan(scenario: Scenario, parameters: OrientationParameters, limits: Limits) -> Plan[Orientation]:
    setup, time = setup_of(scenario, limits), scenario.time
    required_surface(setup.link)
    if not setup.link.control.tracks:
        message = "Fixed phases suit one direction only, so no orientation is best for a pass. Use pareto."
        raise InputError("control.strategy", message)
    question = _Question(
        scenario_hash(scenario), parameters.objective, time.at is None, cautions.about_radio(scenario, setup)
    )
    many = time.stop is not None and setup.link.earth_blocks
    tracks, notices = all_tracks(scenario, limits, one=not many)
    if many and (given_s := given_window_s(time, tracks[0].dated, limits)):
        found = search(setup, tracks, notices, given_s, time, limits)
        return replace(found, later_s=2 * found.later_s + _SEARCH_S).then(partial(_search, question))
    if time.at is None:
        visit = Visit(0, grid(time, *window_s(time, tracks[0], setup.link, limits, notices), limits))
    else:
        visit = Visit(0, sample_times_s(time, tracks[0], setup.link, limits, notices))
    return _search(question, Survey(setup, tracks, [visit], notices))


def _search(question: _Question, survey: Survey) -> Plan[Orientation]:
    if not survey.visits:
        cause = "".join(f" {notice.message}" for notice in survey.notices[:1])
        raise InputError("time", f"There is no pass in this window. Widen it, or lower min_elevation_deg.{cause}")
    found = in_one_piece(partial(_best, question, survey), _SEARCH_S, 2 * survey.cost_s())
    return found.then(partial(_compare, question, survey))


def _best(question: _Question, survey: Survey) -> tuple[Best, list[Notice]]:
    link, lead_s = survey.setup.link, survey.setup.link.control.lead_s
    # Each pass keeps its ends, where the worst case usually is, and its weight in the mean.
    keep = min(_SEARCH_SAMPLES / sum(visit.times.size for visit in survey.visits), 1)
    stretches = [
        (survey.tracks[visit.track], visit.spread_s(max(math.ceil(visit.times.size * keep), _LEAST_A_PASS)))
        for visit in survey.visits
    ]
    motion = Motion.join([receiver_motion(link, *each) for each in stretches])
    paths = link.paths(motion.position_m)
    clear = paths.direct_clear & paths.surface_clear & (paths.direct > 0)
    if not clear.any():
        message = "The two paths are never clear at once, so there is no improvement over the direct one to raise."
        raise InputError("time", message)
    notices = []
    if not clear.all():
        message = "Samples at which a path is blocked have no improvement to raise, and are left out of the objective."
        notices.append(Notice("blocked_samples_left_out", message))
    believed = Motion.join([receiver_motion(link, *each, lead_s) for each in stretches]).take(clear) if lead_s else None
    ask = partial(best_orientation, link, required_surface(link), motion.take(clear), believed)
    best = ask(question.objective == "worst")
    if question.objective == "worst" and best.improvement_db <= _NOTHING_DB:
        best = ask(False)._replace(grid_db=best.grid_db, improvement_db=best.improvement_db)
        message = (
            "No orientation helps at every sample, so the worst case can't tell them apart. This is the "
            "orientation with the best mean."
        )
        notices.append(Notice("worst_case_flat", message))
    return best, notices


def _compare(question: _Question, survey: Survey, found: tuple[Best, list[Notice]]) -> Plan[Orientation]:
    """The full model has the last word, at the best orientation and at the given one."""
    (best, notices), link = found, survey.setup.link
    surface = replace(
        required_surface(link), azimuth_deg=round(best.azimuth_deg, 3) % 360, tilt_deg=round(best.tilt_deg, 3)
    )
    turned = replace(
        survey,
        setup=replace(survey.setup, link=replace(link, surface=surface)),
        notices=survey.notices + notices,
    )
    first = summarise(turned)
    return replace(first, later_s=first.cost_s).then(partial(_as_given, question, survey, turned, best))


def _as_given(question: _Question, survey: Survey, turned: Survey, best: Best, there: Summaries) -> Plan[Orientation]:
    return summarise(survey).then(partial(_finish, question, survey, turned, best, there))


def _finish(
    question: _Question, survey: Survey, turned: Survey, best: Best, there: Summaries, given: Summaries
) -> Orientation:
    tally, given_tally = (Tally.total(each.tallies, adjoining=False) for each in (there, given))
    link, doubts = turned.setup.link, []
    if abs(off_db := best.improvement_db - question.score_db(tally)) > _SEARCH_DOUBT_DB:
        message = (
            f"The search simplifies the control's faults, and is {off_db:+.2f} dB off the full model at its best. The "
            "summaries are exact, but the grid is not, and a better orientation may exist."
        )
        doubts.append(Notice("search_approximate", message))
    if question.score_db(given_tally) > max(question.score_db(tally), _NOTHING_DB):
        link, there, tally = survey.setup.link, given, given_tally
    summary, summary_as_given = (each.summary(continuous=question.continuous) for each in (tally, given_tally))
    if (lost_s := summary_as_given.get("contact_s", 0) - summary.get("contact_s", 0)) > _CONTACT_DOUBT_S:
        message = f"This orientation is the best for gain, but gives {lost_s:.1f} s less contact than the given one."
        doubts.append(Notice("contact_reduced", message))
    surface = required_surface(link)
    notices = turned.notices + cautions.about_link(link) + question.radio_notices + there.notices + doubts
    return Orientation(
        scenario_hash=question.digest,
        warnings=cautions.collected(notices),
        atmosphere_models=editions() if survey.setup.atmosphere else None,
        objective=question.objective,
        azimuth_deg=surface.azimuth_deg % 360,
        tilt_deg=surface.tilt_deg,
        improvement_db=question.score_db(tally),
        summary=summary,
        summary_as_given=summary_as_given,
        grid=OrientationGrid(azimuth_deg=GRID_AZIMUTH_DEG, tilt_deg=GRID_TILT_DEG, improvement_db=best.grid_db),
    )
