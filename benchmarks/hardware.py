"""What states that vary with frequency cost, beside flat ones over the same band."""

from pathlib import Path
from typing import Any

import numpy as np
from irslink import examples

from benchmarks.measure import medians_s, ms, row
from benchmarks.speed import uncached
from tests.harness import Service
from tests.scenarios import PAPER, changed


def _resonators(count: int, carrier_hz: float) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Flat states, and Touchstone files of 201 slightly noisy points that agree with them at the carrier."""
    offsets, random = np.linspace(-0.05, 0.05, 201), np.random.default_rng(0)
    flat, files = [], []
    for tuning in np.tan(np.pi * ((np.arange(count) + 0.5) / count - 0.5)):
        detuning = 1j * (offsets / 0.015 + tuning)
        s11 = (0.7 - detuning) / (1 + detuning) * (1 + 0.002 * random.normal(size=(201, 2)) @ [1, 1j])
        flat.append({"phase_deg": -np.angle(s11[100], deg=True), "loss_db": -20 * np.log10(abs(s11[100]))})
        lines = (f"{carrier_hz * (1 + x):.0f} {s.real:.6f} {s.imag:.6f}" for x, s in zip(offsets, s11, strict=True))
        files.append({"touchstone": "\n".join(["# Hz S RI R 50", *lines])})
    return flat, files


def states_by_frequency(folder: Path) -> None:
    board, large = examples.example("board"), changed(PAPER, time={"samples": 21})
    with Service(folder, workers=2) as service:
        for name, base, width_hz, count in (
            ("a 16 × 16 board", board, 4e8, 2),
            ("a 16 × 16 board", board, 2e7, 4),
            ("a 16 × 16 board", board, 4e8, 16),
            ("the paper's surface", large, 1e6, 4),
            ("the paper's surface", large, 2e7, 2),
        ):
            radio = {"bandwidth_hz": width_hz, "noise_temperature_k": 500}
            scenarios = (
                changed(base, control={"states": each}, radio=radio) for each in _resonators(count, base["carrier_hz"])
            )
            flat_s, varying_s = medians_s(*(uncached(service, each) for each in scenarios), rounds=9)
            work = f"{count} states by frequency, time over flat ones: {name}, {width_hz / 1e6:g} MHz"
            row(work, f"{ms(varying_s)} against {ms(flat_s)}", varying_s / flat_s, "×", most=3)
