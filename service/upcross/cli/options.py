"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from http import HTTPStatus
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from upcross.cli.terminal import notes
from upcross.errors import InputError
from upcross.options import Declared, coefficients_in, declared_in

if TYPE_CHECKING:
    from upcross.client import Client, RemoteModel, RemoteSite

_MOST_DIGITS = 30
_BY_NAME = inspect.Parameter.KEYWORD_ONLY
Command = Callable[..., None]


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


def _whole_number(text: str | int) -> int:
    """Also 1e5 and 100_000."""
    with suppress(InvalidOperation):
        number = Decimal(text)
        if number.is_finite() and number.adjusted() < _MOST_DIGITS and number == int(number):
            return int(number)
    raise BadParameter(f"{text!r} is not a whole number that can be used. Write one such as 100000 or 1e5.")


def count_option(*names: str, help: str) -> Any:
    return Option(*names, parser=_whole_number, metavar="INTEGER", help=help)


def with_flags(**groups: type) -> Callable[[Command], Command]:
    """Give a command the flags of those groups of options, each in place of the parameter that it is named for.

    That parameter then gets a dictionary of the options that were given. An option that the command already has, as a
    parameter or from an earlier group, stays there.
    """

    def decorate(command: Command) -> Command:
        taken = set(inspect.signature(command).parameters)
        declared: dict[str, list[Declared]] = {}
        for name, group in groups.items():
            declared[name] = [option for option in declared_in(group) if option.name not in taken]
            taken |= {option.name for option in declared[name]}

        @functools.wraps(command)
        def gathered(**arguments: Any) -> None:
            for name, options in declared.items():
                values = {option.name: _value_of(option, arguments.pop(option.name)) for option in options}
                arguments[name] = {option: value for option, value in values.items() if value is not None}
            command(**arguments)

        parameters: list[inspect.Parameter] = []
        for name, parameter in inspect.signature(command).parameters.items():
            parameters += map(_flag, declared[name]) if name in groups else [parameter.replace(kind=_BY_NAME)]
        vars(gathered)["__signature__"] = inspect.Signature(parameters)
        gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return gathered

    return decorate


def _flag(option: Declared) -> inspect.Parameter:
    kind, help, metavar = option.kind, f"{option.about.help}.", "COLUMN" if option.kind is str else None
    if kind == list[float]:
        kind, help, metavar = list[str], f"{help} Or put commas between.", "NUMBERS"
    flag = count_option(help=help) if kind is int else Option(help=help, metavar=metavar)
    return inspect.Parameter(option.name, _BY_NAME, default=None, annotation=Annotated[kind | None, flag])


def _value_of(option: Declared, given: Any) -> Any:
    if isinstance(given, StrEnum):
        return given.value
    if option.kind != list[float]:
        return given
    try:
        return coefficients_in(given or ()) or None
    except InputError as error:
        raise BadParameter(str(error), param_hint=f"--{option.name}") from None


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
