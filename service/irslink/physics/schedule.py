"""Theorem 1's phases as a fixed map and a quadratic a frame. Equation (22)."""

import numpy as np

from irslink.arrays import Array, norm, spread_indices
from irslink.physics.rays import tiles
from irslink.physics.surface import Surface

# Below this the bound on the remainder is reported; above it the error is measured.
_NEGLIGIBLE_CYCLES = 1e-5


def static_cycles(surface: Surface, wavelength_m: float, terminal_m: Array) -> Array:
    """mod(−r₁/λ, 1): the terminal's leg, which never changes."""
    ax, ay, az = surface.local(terminal_m)
    cycles = np.empty((surface.rows, surface.columns), np.float32)
    for _, rows in tiles(1, surface.rows, surface.columns):
        leg = np.sqrt((surface.x_m - ax) ** 2 + ((surface.y_m[rows, None] - ay) ** 2 + az**2)) / wavelength_m
        cycles[rows] = np.ceil(leg) - leg
    cycles[cycles == 1] = 0
    return cycles


def frame_coefficients(
    surface: Surface, wavelength_m: float, terminal_m: Array, receiver_m: Array
) -> tuple[Array, float]:
    """Taylor's series of (r₀ − r₂)/λ about the centre for each frame, and its largest error in cycles."""
    local_m = surface.local(receiver_m)
    range_m = norm(local_m)
    u, v = local_m[:, 0] / range_m, local_m[:, 1] / range_m
    lead_m = norm(receiver_m - terminal_m) - range_m
    terms_m = np.column_stack([lead_m, u, v, (u * u - 1) / (2 * range_m), u * v / range_m, (v * v - 1) / (2 * range_m)])
    # The third derivative of a distance r along a line is at most 2/(√3 r²).
    error_m = surface.radius_m**3 / (3 * np.sqrt(3) * surface.distance_m(local_m) ** 2)
    near = error_m > _NEGLIGIBLE_CYCLES * wavelength_m
    if near.any():
        error_m[near] = _measured_error_m(surface, local_m[near], terms_m[near, 1:])
    coefficients = terms_m / wavelength_m
    coefficients[:, 0] %= 1
    return coefficients, float(error_m.max()) / wavelength_m


def _measured_error_m(surface: Surface, local_m: Array, terms_m: Array) -> Array:
    """The remainder grows outwards from the centre, so a grid that takes in the edges finds its peak."""
    grids = np.meshgrid(surface.x_m[spread_indices(surface.columns, 33)], surface.y_m[spread_indices(surface.rows, 33)])
    x, y = (grid.ravel() for grid in grids)
    powers, error_m = np.stack([x, y, x * x, x * y, y * y]), np.empty(len(local_m))
    for frames, _ in tiles(len(local_m), 1, len(x)):
        px, py, pz = local_m[frames].T[..., None]
        exact_m = norm(local_m[frames])[:, None] - np.sqrt((px - x) ** 2 + (py - y) ** 2 + pz**2)
        error_m[frames] = np.abs(terms_m[frames] @ powers - exact_m).max(axis=1)
    return error_m
