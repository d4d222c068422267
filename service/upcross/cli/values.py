"""`upcross quantiles`, `upcross storm` and `upcross report`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from upcross.cli.options import (
    AsJson,
    BreakingFilter,
    Coefficient,
    Confidence,
    Density,
    Diameter,
    Height,
    MemberName,
    Name,
    NameOrSite,
    OfSite,
    Url,
    Version,
    body_options,
    connect,
    model_or_site,
)
from upcross.cli.output import save_page
from upcross.cli.terminal import Bar, print_json, print_table, say, unit_of, warn


def quantiles(
    name: Name,
    p: Annotated[
        list[float], Option("-p", help="The probability that one event exceeds the value. May be repeated.")
    ] = [1e-2, 1e-3, 1e-4],  # noqa: B006
    version: Version = "latest",
    confidence: Confidence = 0.9,
    breaking_filter: BreakingFilter = True,
    height: Height = None,
    member: MemberName = None,
    diameter: Diameter = None,
    coefficient: Coefficient = None,
    density: Density = None,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """Print the responses at given exceedance probabilities.

    `lower` and `upper` are the interval to design by: it allows for the length of the records and the form of
    the tail. The standard error is that of the Monte Carlo sampling alone. With a body, an event is a slam on it.
    """
    body = body_options(height=height, member=member, diameter=diameter, coefficient=coefficient, density=density)
    with connect(url) as client:
        found = client.model(name, version).quantiles(p, confidence=confidence, breaking_filter=breaking_filter, **body)
    warn(found["warnings"])
    if as_json:
        print_json(found)
        return
    intervals = found["intervals"] or {}
    no_ends = dict.fromkeys(["lower", "upper"], [None] * len(p))
    rows: list[tuple[Any, ...]] = []
    for response, values in found["values"].items():
        ends = intervals.get(response) or no_ends
        columns = found["p"], values, found["standard_errors"][response], ends["lower"], ends["upper"]
        rows += [(response, *numbers) for numbers in zip(*columns, strict=True)]
    header = ["response", "p", "value", "standard_error", "lower", "upper"]
    if "height" in found:
        say(f"`p` is for one slam at {found['height']:g} m, of which an hour has {3600 * found['event_rate']:.3g}.")
        header.append("unit")
        rows = [(response, *numbers, unit_of(response)) for response, *numbers in rows]
    print_table(header, rows)


def storm(
    name: Name,
    hours: Annotated[float, Option(help="The storm's duration.")] = 3.0,
    quantile: Annotated[float, Option(help="The share of such storms whose largest stays below the value.")] = 0.9,
    height: Height = None,
    member: MemberName = None,
    diameter: Diameter = None,
    coefficient: Coefficient = None,
    density: Density = None,
    version: Version = "latest",
    confidence: Confidence = 0.9,
    breaking_filter: BreakingFilter = True,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """Print the largest loads in a storm, on a member at any height.

    `lower` and `upper` are the interval to design by. With no --member there are only the dimensionless proxies,
    and with --height alone also the crest and the chance of a hit.
    """
    body = body_options(height=height, member=member, diameter=diameter, coefficient=coefficient, density=density)
    with connect(url) as client:
        model = client.model(name, version)
        found = model.storm_maximum(hours, quantile, confidence=confidence, breaking_filter=breaking_filter, **body)
    warn(found["warnings"])
    if as_json:
        print_json(found)
        return
    _print_storm(found)


def _print_storm(found: dict[str, Any]) -> None:
    events = f"slams at {found['height']:g} m" if "height" in found else "water entries"
    count = format(found["n_events"], ",.0f" if found["n_events"] >= 100 else ".3g")
    say(
        f"A storm of {found['hours']:g} h has {count} {events} on average. "
        f"In {100 * found['quantile']:g}% of such storms the largest stays below `value`. "
        f"`lower` to `upper` is its {100 * found['confidence']:g}% interval."
    )
    no_ends = {"lower": None, "upper": None}
    rows = []
    for response, value in found["values"].items():
        ends = (found["intervals"] or {}).get(response) or no_ends
        rows.append((response, value, ends["lower"], ends["upper"], unit_of(response)))
    if "height" in found:
        ends = found["hit_interval"] or no_ends
        rows.append(("hit_probability", found["hit_probability"], ends["lower"], ends["upper"], ""))
    print_table(["response", "value", "lower", "upper", "unit"], rows)


def report(
    name: NameOrSite,
    version: Version = "latest",
    output: Annotated[
        Path | None, Option("--output", "-o", help="The file, or - for standard output; NAME-VERSION.html by default.")
    ] = None,
    height: Height = None,
    member: MemberName = None,
    diameter: Diameter = None,
    coefficient: Coefficient = None,
    density: Density = None,
    url: Url = None,
    site: OfSite = False,
) -> None:
    """Save the report of a model or a site as one HTML file. Given a body, it opens with its loads."""
    from upcross.client import RemoteSite

    body = body_options(height=height, member=member, diameter=diameter, coefficient=coefficient, density=density)
    with connect(url) as client, Bar() as bar:
        source = model_or_site(client, name, version, site=site)
        bar.show("drawing the figures")
        page = source.report(**body)
    path = output or Path(f"{name}-{'site' if isinstance(source, RemoteSite) else source.version}.html")
    save_page(page, path)
