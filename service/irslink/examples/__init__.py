"""Scenarios to start from: the command's examples, the page's presets and the schema's examples."""

import json
from pathlib import Path
from typing import Any


def files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.json"))}


def load(name: str) -> dict[str, Any]:
    scenario: dict[str, Any] = json.loads(files()[name].read_bytes())
    return scenario
