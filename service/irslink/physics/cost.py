"""What a sample will cost, for splitting work and for refusing it before it starts.

The constants are seconds of one recent x86 core, good to a factor of about two.
"""

import math

import numpy as np

from irslink.arrays import Array, Motion
from irslink.physics import amplitudes, coherent, common_phase, far, smooth, stale
from irslink.physics.band import Band
from irslink.physics.control import Control
from irslink.physics.link import Link
from irslink.physics.rays import Rays

_SAMPLE_S = 1e-6
_NODE_S, _PATTERN_NODE_S, _TURNED_NODE_S, _STALE_S = 4e-9, 3e-8, 4e-8, 3e-6
_ELEMENT_S, _STATE_S, _TAP_S, _ROW_S = 1.5e-9, 4e-10, 5e-9, 1.5e-7
_FAR_ELEMENT_S, _FAR_PASS_S, _FAR_ROW_S = 5e-10, 1.2e-10, 4e-8
_BAND_S, _BAND_POINT_S, _GATHER_S = 1.5e-6, 1e-8, 6e-11
_OFFSETS_S, _BIN_S, _RESPONSE_S = 1e-5, 3e-9, 4e-9


def sample_cost_s(link: Link, band: Band | None, motion: Motion) -> float:
    """The mean cost of a sample, from a few places of the receiver. Dark samples count as lit."""
    surface, control = link.surface, link.control
    if surface is None:
        return _SAMPLE_S
    rays, believed = link.rays(surface, motion), None
    node_s = _PATTERN_NODE_S if rays.detail().any() else _NODE_S
    order = 6 * coherent.least_order(rays) + 4 + (8 if rays.kinked else 0)
    if control.lead_s and control.tracks:
        ahead_m = motion.position_m + control.lead_s * motion.velocity_m_per_s
        believed = link.rays(surface, motion._replace(position_m=ahead_m)).ends()
        order = np.maximum(order, 2 * stale.least_order(rays, believed) + 5)
    if band:
        order += 4 * band.width_hz * band.reach_s / 2
    order = np.where(order > 400, np.inf, order)
    nodes = 2 * np.minimum(order, surface.rows) * np.minimum(order, surface.columns)
    cost_s = nodes * (node_s + _TAP_S * bool(band))
    if believed is not None:
        cost_s += _STALE_S + nodes * _TURNED_NODE_S
    rough = ~smooth.likely(rays, control, believed, band)
    if rough.any():
        cost_s[rough] = _elements_s(rays.take(rough), control, band, node_s) + _offsets_s(link, motion)[rough]
    if band:
        ripples = rays.center_excess_cycles() * band.width_hz / band.carrier_hz
        shapes = control.shapes(band)
        # Each state has a transform of its own, at as many steps as its shape needs.
        transforms = shapes.smoothed(band.steps).size / band.steps if shapes else 1
        cost_s += _BAND_S + (12 * ripples + transforms * band.transform_size) * _BAND_POINT_S
    return _SAMPLE_S + float(cost_s.mean())


def _elements_s(rays: Rays, control: Control, band: Band | None, node_s: float) -> Array:
    """Of visiting every element."""
    surface, orders, states = rays.surface, amplitudes.orders(rays), len(control.states) * control.tracks
    element_s = _ELEMENT_S * (1.5 if control.lead_s else 1) + _STATE_S * states
    if band:
        element_s += min(_TAP_S, _GATHER_S * (10 + band.reach_s / band.tap_spacing_s) * (len(control.responses) or 1))
        element_s += _RESPONSE_S * bool(control.responses)
    cost_s = surface.elements * (element_s + np.where(orders, 0, 2 * node_s)) + surface.rows * _ROW_S
    distant = far.serves(rays, control, None, band) & (orders > 0)
    if distant.any():
        width = far.tile_columns(rays, band)
        passes = orders[distant] / 4 - 1 + states + 2 * bool(control.lead_s) + 2 * bool(band)
        passes -= far.low_rank(rays, control, band, 4)[distant] & (orders[distant] == 4)
        rows = surface.rows * math.ceil(surface.columns / width)
        cost_s[distant] = rows * (_FAR_ROW_S + width * (_FAR_ELEMENT_S + passes * _FAR_PASS_S))
    # Fitting the amplitudes tries each order up to the one that serves.
    total_s: Array = cost_s + 7 * orders**2 * (node_s + _NODE_S)
    return total_s


def _offsets_s(link: Link, motion: Motion) -> Array:
    control, cost_s = link.control, np.zeros(len(motion.position_m))
    if link.surface and control.tracks and control.state_count:
        index = np.flatnonzero(common_phase.searched(control, link.paths(motion.position_m)))
        worth = common_phase.matters(link.rays(link.surface, motion).take(index), control)
        cost_s[index] = _SAMPLE_S / 4 + worth * (_OFFSETS_S + link.surface.elements * _BIN_S)
    return cost_s


def offset_cost_s(link: Link, motion: Motion) -> float:
    """The mean cost of choosing a sample's common phase."""
    return float(_offsets_s(link, motion).mean())
