"""How the surface is driven."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from irslink.errors import InputError
from irslink.schema.base import FIRST_FAULT, Model, about, items, number
from irslink.schema.geometry import MOST_A_SIDE

_Row = Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], Field(max_length=MOST_A_SIDE, fail_fast=True)]


class ElementState(Model):
    """One measured state of an element."""

    phase_deg: float = number("Its phase as a delay: the negative of the angle of S11.", -720, 720)
    loss_db: float = number("Its reflection loss, as a positive number.", 0, 100, 0.0)


class Control(Model):
    """How the elements' phases are chosen and applied."""

    strategy: Literal["pareto", "specular", "diffuse", "custom"] = about(
        "pareto is the paper's optimum, specular a mirror, diffuse random phases, custom a fixed map.",
        "pareto",
    )
    seed: int = number("Of the diffuse phases.", 0, 2**53, 0)
    phases_rad: Annotated[list[_Row], FIRST_FAULT] | None = items(
        "The custom map of delays: [row][column], from the top left as seen from the front.",
        1,
        MOST_A_SIDE,
        None,
    )
    bits: int | None = number("Round each phase to the nearest of 2^bits even levels from 0.", 1, 8, None)
    states: Annotated[list[ElementState], FIRST_FAULT] | None = items(
        "The states of real hardware, instead of bits. Each element takes the one that adds most.",
        1,
        256,
        None,
    )
    update_interval_s: float | None = number(
        "Phases are held this long. Each sample shows the edge of a frame that is farthest off.", 1e-6, 3600, None
    )
    timing_error_s: float = number("Phases are made for the time t + this error.", -3600, 3600, 0.0)
    common_phase: Literal["open_loop", "locked", "best"] = about(
        "locked is an ideal loop that turns the surface's sum into phase with the direct path. best adds the "
        "offset that gives the most power once the phases are rounded to bits or states.",
        "open_loop",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.at_most_one("bits", "states")
        if (self.strategy == "custom") != (self.phases_rad is not None):
            raise InputError("phases_rad", 'Give phases_rad with "strategy": "custom", and only then.')
        if self.seed and self.strategy != "diffuse":
            raise InputError("seed", 'Only "strategy": "diffuse" has a seed. Set that, or leave seed out.')
        for name in ("update_interval_s", "timing_error_s"):
            if getattr(self, name) and self.strategy != "pareto":
                message = f"{self.strategy} phases never change, so {name} has no meaning. Leave it out."
                raise InputError(name, message)
        if self.common_phase == "best" and self.strategy != "pareto":
            message = f"{self.strategy} phases never change, so no offset is chosen for them. Use pareto, or locked."
            raise InputError("common_phase", message)
        return self
