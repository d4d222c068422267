"""`upcross inspect`: the page that shows how records were read."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from upcross.cli import reading
from upcross.cli.options import Notes, Url, connect, with_flags
from upcross.cli.terminal import Bar, save_page
from upcross.options import RecordOptions

_DATASET_ID = re.compile(r"ds_[0-9a-f]+")


@with_flags(options=RecordOptions)
def inspect(
    files: reading.Files = None,
    *,
    dataset: reading.Dataset = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The file, or - for standard output; NAME-dataset.html by default.")
    ] = None,
    options: dict[str, Any],
    _notes: Notes = False,
    url: Url = None,
) -> None:
    """Save a page that shows how wave records are read, and what is dropped.

    FILES are read here, as a server would read them, and nothing is stored. A dataset's id gives the page of that
    dataset on the server.
    """
    if files and len(files) == 1 and not dataset and _DATASET_ID.fullmatch(str(files[0])) and not files[0].exists():
        dataset = str(files[0])
        files = None
    reading.require_files_or_dataset(files, dataset, options)
    if files:
        save_page(_page_of_files(files, options), output or Path(f"{files[0].stem}-dataset.html"))
        return
    with connect(url) as client, Bar() as bar:
        bar.show("drawing the figures")
        page = client.dataset_report(str(dataset))
    save_page(page, output or Path(f"{dataset}-dataset.html"))


def _page_of_files(files: list[Path], options: dict[str, Any]) -> str:
    from upcross.events.preview import preview_of
    from upcross.io.files import read_dataset
    from upcross.jobs.intake import details_of
    from upcross.reports.dataset import dataset_page

    names = [path.name.encode(errors="replace").decode() for path in files]
    with Bar() as bar:
        bar.show("reading the records")
        events, records = read_dataset(files, names=names, **options)
        details = details_of(events)
        bar.show("drawing the figures")
        page = dataset_page(names[0], details, preview_of(events, records))
    reading.introduce("Read", details)
    return page
