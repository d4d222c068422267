"""`upcross models` and `upcross jobs`."""

from itertools import islice
from typing import Annotated

from typer import Argument, Option

from upcross.cli.options import AsJson, Url, connect
from upcross.cli.terminal import print_json, print_table


def models(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="List this model's versions.")] = None,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """List the models, or the versions of one."""
    with connect(url) as client:
        items = list(client.versions(name) if name else client.models())
    if as_json:
        print_json(items)
    elif name:
        fields = ["version", "method", "n_events", "n_pc", "dataset_id"]
        rows = [[*map(item.get, fields), len(item["warnings"]), ",".join(item["aliases"])] for item in items]
        print_table([*fields, "warnings", "aliases"], rows)
    else:
        fields = ["name", "latest", "n_versions"]
        rows = [
            [*map(item.get, fields), ",".join(f"{alias}={number}" for alias, number in item["aliases"].items())]
            for item in items
        ]
        print_table([*fields, "aliases"], rows)


def jobs(
    cancel: Annotated[str | None, Option(metavar="ID", help="Cancel this job, and list it alone.")] = None,
    limit: Annotated[int, Option(min=1, help="The most jobs to list.")] = 20,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """List the newest jobs, or cancel one."""
    with connect(url) as client:
        items = list(islice(client.jobs(), limit)) if cancel is None else [client.cancel(cancel)]
    if as_json:
        print_json(items)
    else:
        fields = ["id", "kind", "model", "version", "status"]
        print_table([*fields, "detail"], [[*map(job.get, fields), job["error"] or job["stage"]] for job in items])
