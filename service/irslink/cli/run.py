"""One study from the command line: its input, its format and where it goes."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from irslink.cli import sources, tables
from irslink.cli.report import write_report
from irslink.errors import InputError
from irslink.formats import FORMATS, read
from irslink.schema.limits import Limits
from irslink.schema.parsing import parse_json, parse_scenario
from irslink.schema.studies import STUDIES
from irslink.text import decode


@dataclass(frozen=True)
class Options:
    scenario: str
    orbit: Path | None
    satellite: str | None
    url: str | None
    key: str | None
    json: bool
    csv: bool
    output: Path | None
    report: Path | None
    form: str | None = None


def run_study(study: str, options: Options, query: dict[str, str]) -> None:
    form, source = (
        _format(study, options),
        sources.service(options.url, options.key) if options.url else sources.here,
    )
    for path in filter(None, (options.output, options.report)):
        _check_target(path, options)
    if options.report and options.report.suffix.lower() not in (".html", ".htm"):
        raise InputError("--report", "A report is HTML. End its name with .html.")
    body = _body(options, source)
    native = STUDIES[study].formats[0]
    # A format that the service lacks for this study is made here, from the result.
    asked = form if form in STUDIES[study].formats else native
    reply = source(study, body, query | {"format": asked})
    for notice in reply.warnings:
        print(f"warning: {notice.message} [{notice.code}]", file=sys.stderr)
    result = None
    if form != asked or options.report:
        whole = reply if asked == native else source(study, body, query | {"format": native})
        result = read(STUDIES[study].answer, whole.body)
    # First, as whoever reads the output may stop early.
    if options.report:
        write_report(options.report, study, result, body, source)
    if form is None:
        tables.show(result, parse_scenario(body, Limits()))
    else:
        _write(reply.body if form == asked else FORMATS[form].write(result), form, options.output)


def _format(study: str, options: Options) -> str | None:
    """None is the readable table."""
    chosen = {name for name in ("json", "csv") if getattr(options, name)} | (
        {str(options.form)} if options.form else set()
    )
    if len(chosen) > 1:
        raise InputError("", f"Choose one format, not {' and '.join(sorted(chosen))}.")
    if chosen or not options.output:
        return chosen.pop() if chosen else None
    forms = dict.fromkeys((*STUDIES[study].formats, "json", "csv"))
    if (ending := options.output.suffix[1:].lower()) not in forms:
        raise InputError("--output", f"End the name with one of .{', .'.join(forms)}, or give --json or --csv.")
    return ending


def _check_target(path: Path, options: Options) -> None:
    """Before the work, so that none is lost."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(str(path), "Name a file in a folder that exists.")
    if path.resolve() in [Path(each).resolve() for each in (options.scenario, options.orbit) if each]:
        raise InputError(str(path), "This is an input, and would be overwritten. Name another file.")


def _body(options: Options, source: sources.Source) -> bytes:
    body = _scenario_file(options.scenario)
    if not (options.orbit or options.satellite):
        return body
    scenario: Any = parse_json(body, Limits())
    if not isinstance(scenario, dict):
        raise InputError("", "A scenario is a JSON object.")
    if options.orbit:
        orbit = _read(options.orbit)
        try:
            scenario["orbit"] = json.loads(source("orbits", orbit, {}).body)["orbit"]
        except InputError as error:
            raise InputError(str(options.orbit), error.message) from None
    if options.satellite and isinstance(scenario.get("orbit"), dict):
        scenario["orbit"]["satellite"] = options.satellite
    return json.dumps(scenario).encode()


def _scenario_file(name: str) -> bytes:
    if name != "-":
        body = _read(Path(name))
    elif sys.stdin.isatty() or not (body := sys.stdin.buffer.read()).strip():
        raise InputError("", "Name a scenario file, or pipe one in. 'irslink example paper' prints one.")
    if "{" not in decode(body):
        message = "This is no JSON scenario. An orbit file goes after --orbit: irslink budget site.json --orbit FILE"
        raise InputError("" if name == "-" else name, message)
    return body


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(str(path), f"{error.strerror}.") from None


def _write(data: bytes, form: str, path: Path | None) -> None:
    if path:
        path.write_bytes(data)
    elif form in ("npy", "png") and sys.stdout.isatty():
        raise InputError("--format", f"{form} is not text. Write it to a file with -o.")
    else:
        sys.stdout.buffer.write(data + b"\n" * (form in ("json", "hex")))
        sys.stdout.buffer.flush()
