"""The model's version: a digest of the code and the libraries behind an answer.

It is part of every cache key, so a corrected result is never hidden by an old one, and nobody has to
remember to raise a number.
"""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

_LIBRARIES = ("numpy", "numba", "scipy", "sgp4", "astropy-iers-data", "pyerfa", "itur")
_WITHOUT_EFFECT = ("api", "cli", "client.py")


@cache
def model_version() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _WITHOUT_EFFECT:
            digest.update(path.read_bytes())
    for name in _LIBRARIES:
        digest.update(f"{name}={next((d.version for d in metadata.distributions(name=name)), None)}".encode())
    return digest.hexdigest()[:16]
