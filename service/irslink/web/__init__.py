"""The page's files. Plotly's script comes from its Python package, so nothing is fetched or copied in."""

import importlib.util
from pathlib import Path


def files() -> dict[str, Path]:
    own = {
        path.name: path for path in Path(__file__).parent.iterdir() if path.suffix in (".html", ".css", ".js", ".svg")
    }
    plotly = importlib.util.find_spec("plotly")
    assert plotly is not None
    return own | {"plotly.min.js": Path(str(plotly.origin)).parent / "package_data" / "plotly.min.js"}
