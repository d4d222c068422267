"""Arguments and options that several commands share."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from upcross.client import Client

Name = Annotated[str, Argument(metavar="NAME", help="The model's name.")]
Version = Annotated[str, Option("--version", metavar="VERSION", help="A number, `latest` or an alias.")]
Url = Annotated[str | None, Option("--url", metavar="URL", help="The server, in place of UPCROSS_URL.")]
AsJson = Annotated[bool, Option("--json", help="Print the API's JSON in place of a table.")]
BreakingFilter = Annotated[bool, Option(help="Leave out waves past the model's breaking limit.")]


def connect(url: str | None) -> "Client":
    from upcross.client import Client

    return Client(url)
