"""A self-contained HTML report, drawn by the same script as the web page."""

import base64
import html
import json
from pathlib import Path
from typing import Any

import orjson

from irslink import web
from irslink.cli.sources import Source
from irslink.formats import binary, json_form
from irslink.formats.readable import Block, Row
from irslink.schema.limits import Limits
from irslink.schema.parsing import parse_json
from irslink.study import Study

_MOST_TEXT = 20_000


def write_report(path: Path, study: Study[Any, Any], result: Any, body: bytes, source: Source) -> None:
    scenario, files = parse_json(body, Limits()), web.files()
    data = {"study": study.name, "scenario": scenario, "result": _plotted(study.name, result)}
    if study.name == "link-budget" and scenario.get("geometry", {}).get("surface"):
        mirror = json.dumps(scenario | {"control": {"strategy": "specular"}}).encode()
        data["mirror"] = orjson.loads(source(study.name, mirror, {}).body)
    warnings = "".join(f"<li>{html.escape(notice.message)}</li>" for notice in result.warnings)
    text = json.dumps(scenario, indent=2, ensure_ascii=False)
    # With every "<" escaped, no name can close the script that holds the data.
    embedded = json.dumps(data).replace("<", "\\u003c")
    scripts = "".join(
        f"<script>{files[name].read_text('utf-8')}</script>" for name in ("plotly.min.js", "plots.js", "report.js")
    )
    page = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>irslink report</title><link rel="icon" href="data:,"><style>{files["style.css"].read_text("utf-8")}</style>
<body class="report"><h1>{html.escape(study.summary)}</h1>
<ul class="warnings">{warnings}</ul>
<div class="cards">{"".join(map(_table, study.blocks(result, body)))}</div>
<div class="cards" id="plots"></div>
<section class="card"><h2>Scenario {result.scenario_hash[:12]}</h2>
<pre>{html.escape(text[:_MOST_TEXT])}{"…" * (len(text) > _MOST_TEXT)}</pre></section>
<script type="application/json" id="data">{embedded}</script>{scripts}</body></html>"""
    path.write_text(page, "utf-8", "replace")


def _plotted(study: str, result: Any) -> Any:
    if study == "phase-map":
        return {"png": base64.b64encode(binary.png(result.phases_rad)).decode()}
    if study == "phase-schedule":
        step = len(result.time_s) // 2000 + 1
        return {
            "time_s": result.time_s[::step].tolist(),
            "coefficients": result.coefficients[::step].tolist(),
        }
    return orjson.loads(json_form.write(result))


def _table(block: Block) -> str:
    title, heads, rows = block

    def line(cells: Row, tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    table = (line(heads, "th") if any(heads) else "") + "".join(line(row, "td") for row in rows)
    wide = " wide" * (len(heads) > 5 or title == "Link budget")
    heading = f"<h2>{html.escape(title)}</h2>"
    return f'<section class="card{wide}">{heading}<div class="scroll"><table>{table}</table></div></section>'
