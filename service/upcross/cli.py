"""The command line."""

import sys

import typer

from upcross.errors import UpcrossError

app = typer.Typer(no_args_is_help=True, add_completion=False)


@app.callback()
def upcross() -> None:
    """Learn a stochastic model of water entries from wave records, and serve synthetic waves from it."""


@app.command()
def serve(host: str = "127.0.0.1", port: int = 8000) -> None:
    """Migrate the database and serve."""
    from upcross.api import server

    server.serve(host, port, on_ready=lambda url: print(f"upcross is serving at {url}", flush=True))


def main() -> None:
    try:
        app()
    except UpcrossError as error:
        sys.exit(f"upcross: {error}")
