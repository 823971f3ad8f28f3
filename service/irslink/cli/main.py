"""The commands and their options. All else is imported when a command runs, so that help comes at once."""

import os
import sys
from enum import StrEnum
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer

from irslink import examples
from irslink.errors import InputError

app = typer.Typer(
    help="Link budgets through an intelligent reflecting surface. Start with: irslink example paper | irslink budget",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Objective(StrEnum):
    worst = "worst"
    mean = "mean"


class MapFormat(StrEnum):
    json = "json"
    csv = "csv"
    npy = "npy"
    png = "png"
    hex = "hex"


ScenarioFile = Annotated[str, typer.Argument(metavar="[SCENARIO]", help="A JSON file, or - for standard input.")]
OrbitFile = Annotated[Path | None, typer.Option("--orbit", help="A TLE, OMM, OEM or STK file to use as the orbit.")]
Satellite = Annotated[str | None, typer.Option(help="A name or number, to pick one satellite of several.")]
Url = Annotated[str | None, typer.Option(envvar="IRSLINK_URL", help="Ask this service, instead of computing here.")]
Key = Annotated[str | None, typer.Option("--api-key", envvar="IRSLINK_API_KEY", help="The service's key.")]
Json = Annotated[bool, typer.Option("--json", help="Print the service's answer.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file, in the format of its ending.")]
Report = Annotated[Path | None, typer.Option(help="Also write a self-contained HTML report with the plots.")]
At = Annotated[str | None, typer.Option(help="Seconds, or ISO 8601 for a dated orbit. By default the peak.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"irslink {metadata.version('irslink')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


def _run(study: str, options: dict[str, Any], *parameters: str) -> None:
    """`options` are a command's own arguments, and `parameters` names those that go into the query."""
    from irslink.cli.run import Options, run_study

    query = {name: str(value) for name in parameters if (value := options.pop(name)) is not None}
    run_study(study, Options(**options), query)


@app.command()
def budget(
    scenario: ScenarioFile = "-",
    orbit: OrbitFile = None,
    satellite: Satellite = None,
    url: Url = None,
    key: Key = None,
    json: Json = False,
    csv: Csv = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """The budget line by line, from transmit power to margin."""
    _run("link-budget", dict(locals()))


@app.command()
def passes(
    scenario: ScenarioFile = "-",
    orbit: OrbitFile = None,
    satellite: Satellite = None,
    url: Url = None,
    key: Key = None,
    json: Json = False,
    csv: Csv = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """Every pass in the window, with its link summary."""
    _run("passes", dict(locals()))


@app.command("phase-map")
def phase_map(
    scenario: ScenarioFile = "-",
    orbit: OrbitFile = None,
    satellite: Satellite = None,
    at: At = None,
    url: Url = None,
    key: Key = None,
    json: Json = False,
    csv: Csv = False,
    form: Annotated[MapFormat | None, typer.Option("--format", help="Print or write this format.")] = None,
    output: Output = None,
    report: Report = None,
) -> None:
    """The elements' phases at one instant."""
    _run("phase-map", dict(locals()), "at")


@app.command()
def orient(
    scenario: ScenarioFile = "-",
    orbit: OrbitFile = None,
    satellite: Satellite = None,
    objective: Annotated[Objective, typer.Option(help="Which improvement is made greatest.")] = Objective.worst,
    url: Url = None,
    key: Key = None,
    json: Json = False,
    csv: Csv = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """The best azimuth and tilt for the surface."""
    _run("orientation", dict(locals()), "objective")


@app.command()
def channel(
    scenario: ScenarioFile = "-",
    orbit: OrbitFile = None,
    satellite: Satellite = None,
    at: At = None,
    span_hz: Annotated[float | None, typer.Option(help="The band to show. By default radio.bandwidth_hz.")] = None,
    url: Url = None,
    key: Key = None,
    json: Json = False,
    csv: Csv = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """The frequency response and the power-delay profile at one instant."""
    _run("channel", dict(locals()), "at", "span_hz")


@app.command()
def schedule(
    scenario: ScenarioFile = "-",
    orbit: OrbitFile = None,
    satellite: Satellite = None,
    tolerance_rad: Annotated[float | None, typer.Option(help="The largest error to accept. By default 0.001.")] = None,
    url: Url = None,
    key: Key = None,
    json: Json = False,
    csv: Csv = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """A pass's phases for a controller. Save them with -o FILE.npz."""
    _run("phase-schedule", dict(locals()), "tolerance_rad")


@app.command()
def example(name: Annotated[str, typer.Argument(help=f"One of {', '.join(examples.files())}.")] = "") -> None:
    """Print a scenario to start from, or list them."""
    if not name:
        print("\n".join(examples.files()))
    elif name not in examples.files():
        raise InputError("", f"There is no example '{name}'. There are {', '.join(examples.files())}.")
    else:
        print(examples.files()[name].read_text(), end="")


@app.command()
def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on. By default 127.0.0.1.")] = None,
    port: Annotated[int | None, typer.Option(help="By default 8000.")] = None,
    workers: Annotated[int | None, typer.Option(help="By default one for each core that may be used.")] = None,
) -> None:
    """Run the service. Other settings are IRSLINK_* variables."""
    from irslink.cli.serve import run_service

    run_service(
        {name: value for name, value in (("host", host), ("port", port), ("workers", workers)) if value is not None}
    )


@app.command()
def openapi() -> None:
    """Print the service's OpenAPI schema."""
    from irslink.api.app import schema_text

    print(schema_text(), end="")


def main() -> None:
    """A mistake gives one line and the status 2. A fault of the surroundings gives one line and 1."""
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="irslink", standalone_mode=False))
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        from irslink.cli.faults import explained

        line, status = explained(error)
        print(f"irslink: {line}", file=sys.stderr)
        sys.exit(status)
