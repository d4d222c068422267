"""Arguments and options that several commands share."""

from contextlib import suppress
from decimal import Decimal, InvalidOperation
from http import HTTPStatus
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from upcross.cli.terminal import notes
from upcross.loads.options import BodyOptions, Member

if TYPE_CHECKING:
    from upcross.client import Client, RemoteModel, RemoteSite

_MOST_DIGITS = 30


def _show_notes(asked: bool) -> None:
    notes.are_shown = asked


Name = Annotated[str, Argument(metavar="NAME", help="The model's name.")]
NameOrSite = Annotated[str, Argument(metavar="NAME", help="A model's name, or a site's.")]
OfSite = Annotated[bool, Option("--site", help="NAME is the site, where a model has that name too.")]
Response = Annotated[str, Option(help="Such as crest, force or pressure.")]
Version = Annotated[str, Option("--version", metavar="VERSION", help="A number, `latest` or an alias.")]
Url = Annotated[str | None, Option("--url", metavar="URL", help="The server, in place of UPCROSS_URL.")]
AsJson = Annotated[bool, Option("--json", help="Print the API's JSON in place of a table.")]
Notes = Annotated[bool, Option("--notes", callback=_show_notes, help="Print the notes too, beside the warnings.")]
BreakingFilter = Annotated[bool, Option(help="Leave out waves past the model's breaking limit.")]
Confidence = Annotated[float, Option(help="The probability that an interval holds the true value.")]

Height = Annotated[float | None, Option(help="Of the body's underside above mean water, m.")]
MemberName = Annotated[Member | None, Option(help="What the water strikes. Without it there are no forces.")]
Diameter = Annotated[float | None, Option(help="Of a cylinder, m; a section's width, and the depth of its table.")]
Coefficient = Annotated[
    list[str] | None,
    Option(
        metavar="NUMBERS",
        help="A plate's pressure coefficient, 2 pi by default. For a section, Cs at even penetrations from 0 to "
        "--diameter: repeat it, or put commas between.",
    ),
]
Density = Annotated[float | None, Option(help="Of the water, kg/m3; 1025 by default.")]


def _whole_number(text: str | int) -> int:
    """Also 1e5 and 100_000."""
    with suppress(InvalidOperation):
        number = Decimal(text)
        if number.is_finite() and number.adjusted() < _MOST_DIGITS and number == int(number):
            return int(number)
    raise BadParameter(f"{text!r} is not a whole number that can be used. Write one such as 100000 or 1e5.")


def count_option(*names: str, help: str) -> Any:
    return Option(*names, parser=_whole_number, metavar="COUNT", help=help)


def column_option(what: str) -> Any:
    return Option(metavar="COLUMN", help=f"The column of {what}: a name, or a number from 1.")


def body_options(
    *,
    height: float | None,
    member: Member | None,
    diameter: float | None,
    coefficient: list[str] | None,
    density: float | None,
) -> BodyOptions:
    try:
        numbers = [float(part) for text in coefficient or () for part in text.split(",")]
    except ValueError:
        raise BadParameter("Give numbers, such as 5.15,1.83,0.81.", param_hint="--coefficient") from None
    return {
        "height": height,
        "member": member.value if member else None,
        "diameter": diameter,
        "coefficient": numbers or None,
        "density": density,
    }


def connect(url: str | None) -> "Client":
    from upcross.client import Client

    return Client(url)


def model_or_site(client: "Client", name: str, version: str, *, site: bool) -> "RemoteModel | RemoteSite":
    """A model goes first, unless `site` is set."""
    from upcross.client import ServerError

    if site:
        if version != "latest":
            raise BadParameter("A site has no versions.", param_hint="--version")
        return client.site(name)
    try:
        return client.model(name, version)
    except ServerError as no_model:
        if no_model.status != HTTPStatus.NOT_FOUND or version != "latest":
            raise
        try:
            return client.site(name)
        except ServerError as error:
            about_a_site = error.status != HTTPStatus.NOT_FOUND or "Did you mean" in str(error)
            raise (error if about_a_site and "Did you mean" not in str(no_model) else no_model) from None
