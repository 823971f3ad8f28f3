"""The surface's sum, element by element, for every control that Theorem 1 doesn't make smooth.

Phases are exact for each element. Amplitudes vary slowly, so they are interpolated from a few Chebyshev
nodes where a check on other nodes allows, and computed for each element where it doesn't.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array
from irslink.physics import kernels
from irslink.physics.band import Band
from irslink.physics.coherent import least_order
from irslink.physics.control import Control
from irslink.physics.rays import TILE_VALUES, Rays, tiles

_ORDERS = (4, 8, 16, 32)
_TOLERANCE = 1e-6
_NO_BASIS = np.zeros((0, 0), np.float32)


class ElementSum(NamedTuple):
    total: Array
    #: The earliest and the latest lag of the lit elements, of shape (samples, 2).
    lag_cycles: Array
    #: Of shape (samples, sets, taps): one set, or one for each state if they vary with frequency.
    taps: Array


def _nodes(order: int) -> Array:
    nodes: Array = np.polynomial.chebyshev.chebpts1(order)
    return nodes


def _basis(order: int, points: Array) -> Array:
    """The Lagrange basis on Chebyshev nodes at points of [−1, 1], of shape (points, order)."""
    vander = np.polynomial.chebyshev.chebvander
    basis: Array = vander(points, order - 1) @ np.linalg.inv(vander(_nodes(order), order - 1))
    return basis


@lru_cache(maxsize=16)
def _element_basis(order: int, count: int) -> Array:
    return _basis(order, np.linspace(-1, 1, count)).astype(np.float32)


def _fitted(rays: Rays) -> Iterator[tuple[Array, Array | None]]:
    """Groups of samples with their amplitudes at nodes, or None where no order is good enough."""
    half_x_m, half_y_m = rays.surface.half_size_m
    waiting, least = np.ones(len(rays), bool), least_order(rays)
    least[rays.shadow()[1]] = np.inf
    for order in _ORDERS:
        if 8 * order**2 > rays.surface.elements:
            break
        nodes, checks = _nodes(order), np.polynomial.chebyshev.chebpts2(2 * order + 1)
        basis, candidates = _basis(order, checks), np.flatnonzero(waiting & (order >= least))
        for samples, _ in tiles(len(candidates), len(checks), len(checks)):
            index = candidates[samples]
            values = rays.take(index).amplitudes(nodes * half_x_m, -nodes * half_y_m)
            truth = rays.take(index).amplitudes(checks * half_x_m, -checks * half_y_m)
            error = np.abs(basis @ values @ basis.T - truth).max(axis=(1, 2))
            good = error < _TOLERANCE * truth.mean(axis=(1, 2))
            waiting[index[good]] = False
            if good.any():
                yield index[good], values[good]
    if waiting.any():
        yield np.flatnonzero(waiting), None


def interpolates(rays: Rays) -> Array:
    """Which samples take the quick way, for estimates of cost."""
    quick = np.zeros(len(rays), bool)
    for index, values in _fitted(rays):
        quick[index] = values is not None
    return quick


def _tiles(rays: Rays) -> Iterator[tuple[Array, slice, tuple[Array, Array, Array], Array]]:
    """Samples and rows, their amplitudes as the kernels take them, and each sample's scale."""
    surface = rays.surface

    def scaled(values: Array, y_basis: Array, x_basis: Array) -> tuple[tuple[Array, Array, Array], Array]:
        # float32 has no room for amplitudes far down a pattern, so each sample is scaled to 1.
        scale = np.maximum(values.max(axis=(1, 2)), 1e-300)
        return ((values / scale[:, None, None]).astype(np.float32), y_basis, x_basis), scale

    for index, values in _fitted(rays):
        for _, rows in tiles(1, surface.rows, surface.columns):
            if values is not None:
                order = values.shape[1]
                x_basis = np.ascontiguousarray(_element_basis(order, surface.columns).T)
                yield index, rows, *scaled(values, _element_basis(order, surface.rows)[rows], x_basis)
                continue
            x_m, y_m = surface.x_m, surface.y_m[rows]
            step = max(1, TILE_VALUES // (len(y_m) * len(x_m)))
            for some in np.split(index, range(step, len(index), step)):
                yield some, rows, *scaled(rays.take(some).amplitudes(x_m, y_m), _NO_BASIS, _NO_BASIS)


def sum_elements(
    rays: Rays, control: Control, believed: Array | None, band: Band | None, center_cycles: Array
) -> ElementSum:
    """Equation (7) without the direct path. `believed` are the ends that the phases are made for, if others."""
    surface, wavelength_m = rays.surface, rays.wavelength_m
    x, y, ends = surface.x_m / wavelength_m, surface.y_m / wavelength_m, rays.ends(center_cycles)
    total = np.zeros(len(rays), complex)
    lags = np.tile(np.array([2**31 - 1, 1 - 2**31]), (len(rays), 1))
    taps = band.empty_taps(len(rays), len(control.responses) or 1) if band else np.zeros((len(rays), 1, 0), complex)
    hardware = lru_cache(maxsize=1)(lambda first, last: control.hardware(surface, slice(first, last)))
    for tile, (index, rows, amplitudes, scale) in enumerate(_tiles(rays)):
        out = (np.zeros(len(index), complex), lags[index], np.zeros((len(index), *taps.shape[1:]), complex))
        kernels.sum_elements(
            x,
            y[rows],
            (rays.terminal_m / wavelength_m, ends[index], ends[:0] if believed is None else believed[index]),
            hardware(rows.start, rows.stop),
            amplitudes,
            band.taps_per_cycle if band else 0.0,
            out,
        )
        total[index] += out[0] * scale
        lags[index] = out[1]
        out[2].view(float)[:] *= scale[:, None, None]
        # A small surface is one tile, and with many states a copy of its taps would cost more than its sum.
        if tile == 0 and len(index) == len(rays):
            taps = out[2]
        else:
            taps[index] += out[2]
    return ElementSum(total, lags / kernels.LAG_STEPS + center_cycles[:, None], taps)


def bin_elements(rays: Rays, steps: int, cuts: Array) -> Array:
    """Σ A exp(−j2πΔ) in bins of the wanted phase, of shape (samples, steps of a cycle, cuts of a step)."""
    surface, wavelength_m = rays.surface, rays.wavelength_m
    x, y, ends = surface.x_m / wavelength_m, surface.y_m / wavelength_m, rays.ends()
    bins = np.zeros((len(rays), steps, len(cuts), 2))
    for index, rows, amplitudes, scale in _tiles(rays):
        some = np.zeros((len(index), *bins.shape[1:]))
        kernels.bin_elements(x, y[rows], (rays.terminal_m / wavelength_m, ends[index]), amplitudes, cuts, some)
        bins[index] += some * scale[:, None, None, None]
    # Within a step the turn is so small that its first order is good to 4e-5.
    middles = np.exp(2j * np.pi / steps * (np.arange(steps)[:, None] + 0.5))
    binned: Array = middles * (bins[..., 0] + 2j * np.pi / steps * (bins[..., 1] - bins[..., 0] / 2))
    return binned
