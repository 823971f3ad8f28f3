"""How the elements' phases are chosen, and the phase map that results. Equations (8) to (10)."""

import math
from dataclasses import dataclass, field

import numpy as np

from irslink.arrays import Array
from irslink.physics import kernels
from irslink.physics.rays import Rays, tiles
from irslink.physics.surface import Surface

_BELOW_TWO_PI = np.nextafter(np.float32(2 * math.pi), np.float32(0))


@dataclass(frozen=True)
class Control:
    strategy: str = "pareto"
    seed: int = 0
    custom_cycles: Array | None = None
    #: 2^bits, or 0 for hardware that isn't evenly quantised.
    levels: int = 0
    #: Measured states, one a row: the delay in cycles, and the amplitude.
    states: Array = field(default_factory=lambda: np.zeros((0, 2), np.float32))
    update_interval_s: float = 0.0
    timing_error_s: float = 0.0
    #: open_loop, locked or best.
    common_phase: str = "open_loop"

    @property
    def locked(self) -> bool:
        return self.common_phase == "locked"

    @property
    def tracks(self) -> bool:
        return self.strategy == "pareto"

    @property
    def state_count(self) -> int:
        return self.levels or len(self.states)

    @property
    def lead_s(self) -> float:
        """A sample at t uses the phases made for t + lead: the edge of a frame that adds to the timing error."""
        return self.timing_error_s + self.update_interval_s / (2 if self.timing_error_s > 0 else -2)

    @property
    def continuous(self) -> bool:
        """Whether the phases glide with the receiver, so that φ̇ takes out Doppler spread."""
        return self.tracks and not self.state_count and not self.update_interval_s

    @property
    def ideal(self) -> bool:
        """Whether Theorem 1 holds exactly: every element arrives in phase with the direct path."""
        return self.continuous and not self.timing_error_s

    def state_table(self) -> Array:
        if self.levels:
            return np.column_stack([np.arange(self.levels) / self.levels, np.ones(self.levels)])
        return self.states

    def fixed_cycles(self, surface: Surface, rows: slice) -> Array:
        """The wanted phases of these rows if they never change, else an empty array."""
        first, last, _ = rows.indices(surface.rows)
        shape = (0 if self.tracks else last - first, surface.columns)
        if self.custom_cycles is not None:
            return self.custom_cycles[rows]
        if self.strategy == "diffuse":
            # Element i takes draw i of one stream, so the map is the same however the work is split.
            stream = np.random.PCG64(self.seed).advance(first * surface.columns)
            return (stream.random_raw(shape) >> np.uint64(40)).astype(np.float32) / np.float32(1 << 24)
        return np.zeros(shape, np.float32)


def phase_map(rays: Rays, control: Control, offset_cycles: float) -> tuple[Array, Array | None]:
    """Phases in radians and, if quantised, state indices, for the one sample of `rays`."""
    surface, wavelength_m = rays.surface, rays.wavelength_m
    phases_rad = np.empty((surface.rows, surface.columns), np.float32)
    indices = np.empty(phases_rad.shape, np.uint8) if control.state_count else None
    x, y = surface.x_m / wavelength_m, surface.y_m / wavelength_m
    terminal, receiver = rays.terminal_m / wavelength_m, rays.ends(offset_cycles)[0]
    for _, rows in tiles(1, surface.rows, surface.columns):
        tile = phases_rad[rows]
        chosen = np.empty(tile.shape if control.state_count else (len(tile), 0), np.uint8)
        hardware = (control.fixed_cycles(surface, rows), control.levels, control.states)
        kernels.map_phases(x, y[rows], terminal, receiver, hardware, tile, chosen)
        tile *= np.float32(2 * math.pi)
        np.minimum(tile, _BELOW_TWO_PI, out=tile)
        if indices is not None:
            indices[rows] = chosen
    return phases_rad, indices
