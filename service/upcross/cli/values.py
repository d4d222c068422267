"""`upcross quantiles` and `upcross report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from upcross.cli.options import AsJson, BreakingFilter, Name, Url, Version, connect
from upcross.cli.output import destination
from upcross.cli.terminal import Bar, print_json, print_table, say, warn


def quantiles(
    name: Name,
    p: Annotated[
        list[float], Option("-p", help="The probability that one event exceeds the value. May be repeated.")
    ] = [1e-2, 1e-3, 1e-4],  # noqa: B006
    version: Version = "latest",
    confidence: Annotated[float, Option(help="The probability that an interval holds the true value.")] = 0.9,
    breaking_filter: BreakingFilter = True,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """Print the responses at given exceedance probabilities.

    `lower` and `upper` are the interval to design by: it allows for the length of the records and the form of
    the tail. The standard error is that of the Monte Carlo sampling alone.
    """
    with connect(url) as client:
        found = client.model(name, version).quantiles(p, confidence=confidence, breaking_filter=breaking_filter)
    warn(found["warnings"])
    if as_json:
        print_json(found)
        return
    intervals = found["intervals"] or {}
    no_ends = dict.fromkeys(["lower", "upper"], [None] * len(p))
    rows = []
    for response, values in found["values"].items():
        ends = intervals.get(response) or no_ends
        columns = found["p"], values, found["standard_errors"][response], ends["lower"], ends["upper"]
        rows += [(response, *numbers) for numbers in zip(*columns, strict=True)]
    print_table(["response", "p", "value", "standard_error", "lower", "upper"], rows)


def report(
    name: Name,
    version: Version = "latest",
    output: Annotated[
        Path | None, Option("--output", "-o", help="The file, or - for standard output; NAME-VERSION.html by default.")
    ] = None,
    url: Url = None,
) -> None:
    """Save a model's report as one HTML file."""
    with connect(url) as client, Bar() as bar:
        model = client.model(name, version)
        bar.show("drawing the figures")
        page = model.report()
    path = output or Path(f"{name}-{model.version}.html")
    with destination(path) as file:
        file.write(page.encode())
    if str(path) != "-":
        say(f"Wrote {path}")
