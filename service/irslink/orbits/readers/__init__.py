"""Orbit files. A format is a module with `recognises(text)` and `read(text)`, listed in READERS.

A reader raises ValueError with the line and the cause, or lists the entry as unreadable and goes on.
"""

from collections.abc import Callable

from irslink.errors import InputError
from irslink.orbits.catalog import Catalog
from irslink.orbits.readers import oem, omm, stk, tle
from irslink.text import tidy

# A Space-Track OMM carries TLE lines too, so the loosest test comes last.
READERS = {"stk": stk, "oem": oem, "omm": omm, "tle": tle}


def format_of(text: str) -> str | None:
    head = tidy(text[:200_000])
    return next((name for name, reader in READERS.items() if reader.recognises(head)), None)


def read(kind: str, text: str, field: str) -> Catalog:
    try:
        return checked(lambda: READERS[kind].read(tidy(text)), field)
    except InputError:
        if (other := format_of(text)) not in (None, kind):
            raise InputError(field, f'This looks like {other}, not {kind}. Set "type": "{other}".') from None
        raise


def checked(reading: Callable[[], Catalog], field: str) -> Catalog:
    """A catalogue with at least one orbit, or the cause as an InputError."""
    try:
        catalog = reading()
        if not catalog.orbits:
            raise ValueError(catalog.unreadable[0].cause if catalog.unreadable else "it holds no orbit")
    except ValueError as error:
        raise InputError(field, f"The orbit can't be read: {error}.") from None
    return catalog
