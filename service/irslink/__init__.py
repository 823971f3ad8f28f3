"""Link budgets through an intelligent reflecting surface."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irslink.client import Client, ServiceError
    from irslink.errors import InputError
    from irslink.studies.functions import (
        channel,
        link_budget,
        orientation,
        passes,
        phase_map,
        phase_schedule,
        propagate,
        read_orbit,
    )

__all__ = [
    "Client",
    "InputError",
    "ServiceError",
    "channel",
    "link_budget",
    "orientation",
    "passes",
    "phase_map",
    "phase_schedule",
    "propagate",
    "read_orbit",
]
_HOMES = {"Client": "client", "ServiceError": "client", "InputError": "errors"}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command's help and the client start without numba."""
    if name not in __all__:
        raise AttributeError(f"module 'irslink' has no attribute {name!r}")
    return getattr(importlib.import_module(f"irslink.{_HOMES.get(name, 'studies.functions')}"), name)


def __dir__() -> list[str]:
    return __all__
