"""What release 3a56615 offered, answered and stored, and the tests that hold every later commit to it.

The records are written by `record.py` from that release's code, and are never edited. A result that was wrong there
gets an entry in `corrections.py`. Only the public surface is used here, as module paths are not promised.
"""

import json
from pathlib import Path

HERE = Path(__file__).parent


def recorded(name):
    return json.loads((HERE / f"{name}.json").read_text())
