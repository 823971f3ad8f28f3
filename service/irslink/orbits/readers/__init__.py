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


def least_count(kind: str, text: str) -> int:
    """A quick lower bound on the satellites in a text, so that a vast one is refused unread."""
    if kind == "tle":
        return text.count("\n1 ")
    if kind != "omm":
        return 1
    # CSV names the key once, and XML twice a record.
    keys = text.count("MEAN_ANOMALY")
    return text.count(":") // 4 if keys == 1 and "," in text and len(text) > 100_000 else keys // 2
