"""The phases that the control gives every element at one instant. Equations (8) to (10)."""

import math

import numpy as np

from irslink.arrays import Array
from irslink.physics import kernels
from irslink.physics.control import Control
from irslink.physics.rays import Rays, tiles

_BELOW_TWO_PI = np.nextafter(np.float32(2 * math.pi), np.float32(0))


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
        kernels.map_phases(x, y[rows], terminal, receiver, control.hardware(surface, rows), tile, chosen)
        tile *= np.float32(2 * math.pi)
        np.minimum(tile, _BELOW_TWO_PI, out=tile)
        if indices is not None:
            indices[rows] = chosen
    return phases_rad, indices
