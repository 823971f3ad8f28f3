"""What a sample will cost, for splitting work and for refusing it before it starts.

The constants are seconds of one recent x86 core, good to a factor of about two.
"""

import numpy as np

from irslink.arrays import Motion
from irslink.physics import amplitudes, coherent, common_phase
from irslink.physics.band import Band
from irslink.physics.channel import smooth_samples
from irslink.physics.link import Link

_SAMPLE_S = 1e-6
_NODE_S, _PATTERN_NODE_S = 4e-9, 3e-8
_ELEMENT_S, _STATE_S, _TAP_S, _ROW_S = 1e-9, 4e-10, 5e-9, 1.5e-7
_BAND_POINT_S, _GATHER_S = 1e-8, 6e-11
_OFFSETS_S, _BIN_S = 3e-5, 3e-9


def sample_cost_s(link: Link, band: Band | None, motion: Motion) -> float:
    """The mean cost of a sample, from a few places of the receiver. Dark samples count as lit."""
    surface, control = link.surface, link.control
    if surface is None:
        return _SAMPLE_S
    rays = link.rays(surface, motion)
    node_s = _PATTERN_NODE_S if rays.detail().any() else _NODE_S
    tap_s = _TAP_S if band else 0.0
    order = 6 * coherent.least_order(rays) + 4 + (8 if rays.kinked else 0)
    if band:
        order += 4 * band.width_hz * band.reach_s / 2
    order = np.where(order > 400, np.inf, order)
    cost_s = 2 * np.minimum(order, surface.rows) * np.minimum(order, surface.columns) * (node_s + tap_s)
    rough = ~smooth_samples(rays, control, band)
    if rough.any():
        if band:
            tap_s = min(tap_s, _GATHER_S * (10 + band.reach_s / band.tap_spacing_s) * (len(control.responses) or 1))
        element_s = _ELEMENT_S * (1.5 if control.lead_s else 1) + _STATE_S * len(control.states) + tap_s
        exact_s = np.where(amplitudes.orders(rays.take(rough)), 0, 2 * node_s)
        cost_s[rough] = surface.elements * (element_s + exact_s) + surface.rows * _ROW_S
    cost_s += offset_cost_s(link, motion)
    if band:
        ripples = rays.center_excess_cycles() * band.width_hz / band.carrier_hz
        shapes = control.shapes(band)
        # Each state has a transform of its own, at as many steps as its shape needs.
        transforms = shapes.smoothed(band.steps).size / band.steps if shapes else 1
        cost_s += (12 * ripples + transforms * band.transform_size) * _BAND_POINT_S
    return _SAMPLE_S + float(cost_s.mean())


def offset_cost_s(link: Link, motion: Motion) -> float:
    """The mean cost of choosing a sample's common phase."""
    elements = link.surface.elements if link.surface else 0
    return float(common_phase.searched(link, motion.position_m).mean()) * (_OFFSETS_S + elements * _BIN_S)
