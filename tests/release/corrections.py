"""The results of the release that were wrong: why, and how far each may move. Nothing else may."""

from typing import NamedTuple


class Becomes(NamedTuple):
    """For a result that was far off, the right value says more than a distance."""

    value: float | None
    within: float = 0

    def holds(self, found):
        return found is self.value if None in (found, self.value) else abs(found - self.value) <= self.within


class Correction(NamedTuple):
    reason: str
    #: The start of the names of its cases in answers.json.
    cases: str | tuple[str, ...]
    #: A part of a field's dotted path, and the most that it moves in its own unit. `warnings.CODE` may go.
    bounds: dict[str, float | Becomes]


CORRECTIONS = []


def bounds_of(case):
    return [pair for each in CORRECTIONS if case.startswith(each.cases) for pair in each.bounds.items()]
