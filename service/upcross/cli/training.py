"""`upcross train` and `upcross bootstrap`: commands that start a job and wait for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import BadParameter, Option

from upcross.cli import reading
from upcross.cli.options import AsJson, Name, Notes, Url, Version, connect, with_flags
from upcross.cli.terminal import Bar, print_json, print_table, say, warn
from upcross.options import DESIGN_PERIODS, BootstrapOptions, Hyperparameters, RecordOptions, SeaOptions


@with_flags(options=RecordOptions, sea=SeaOptions, hyperparameters=Hyperparameters)
def train(
    name: Name,
    files: reading.Files = None,
    *,
    dataset: reading.Dataset = None,
    sea: dict[str, Any],
    options: dict[str, Any],
    method: Annotated[str | None, Option(metavar="size-shape|reference", help="The kind of model.")] = None,
    hyperparameters: dict[str, Any],
    tail_model: Annotated[
        list[str] | None, Option(metavar="FEATURE", help="A conditional tail model, such as +I_un. May be repeated.")
    ] = None,
    breaking_limit: Annotated[
        str | None, Option(metavar="G|none", help="In g; by default 0.6, or 1.2 if large waves pass that.")
    ] = None,
    seed: Annotated[int | None, Option(help="Fixes the random numbers of the calibration and the sea.")] = None,
    as_json: AsJson = False,
    _notes: Notes = False,
    url: Url = None,
) -> None:
    """Train a model on wave records, or on a sea that is simulated from --hs, --tp or --tz, and --depth.

    The result is the next version under NAME. A hyperparameter that is left out is calibrated.
    """
    from upcross.client.connection import given, segment

    fitting = hyperparameters | given({"method": method, "tail_models": tail_model or None, "seed": seed})
    if breaking_limit is not None:
        fitting["breaking_limit"] = _limit(breaking_limit)
    if sea:
        sea = _whole_sea(sea, options, has_records=bool(files or dataset)) | given({"seed": seed})
    elif not files and not dataset:
        raise BadParameter("Give either FILES or --dataset, or a sea to simulate as --hs, --tp and --depth.")
    else:
        reading.require_files_or_dataset(files, dataset, options)
    segment("model", name)  # before the upload, which may be long

    with connect(url) as client:
        told: list[str] = []
        if not dataset:
            with Bar() as bar:
                bar.show("simulating the sea" if sea else "uploading and reading the records")
                made = client.simulate(**sea) if sea else client.upload(files or [], **options)
            reading.introduce(f"Dataset {made['id']}", made)
            dataset = made["id"]
            told = made["warnings"]
        with _following() as progress:
            version = client.train(name, dataset, progress=progress, **fitting).describe()
    warn(version, told=told)
    if as_json:
        print_json(version)
    else:
        _print_version(version)


@with_flags(options=BootstrapOptions)
def bootstrap(
    name: Name,
    *,
    version: Version = "latest",
    options: dict[str, Any],
    as_json: AsJson = False,
    _notes: Notes = False,
    url: Url = None,
) -> None:
    """Check a model's intervals by resampling, and use the resampled ones from then on.

    Refits the model on resamples of its events, and prints the spread of the responses that are exceeded once
    in the dataset. The interval holds 90% of the resamples.
    """
    with connect(url) as client, _following() as progress:
        found = client.model(name, version).bootstrap(progress=progress, **options)
    warn(found)
    if as_json:
        print_json(found)
    else:
        fields = ["mean", "deviation", "ratio", "lower", "upper"]
        rows = [[response, found["p"], *map(summary.get, fields)] for response, summary in found["responses"].items()]
        print_table(["response", "p", *fields], rows)


def _limit(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise BadParameter("Give a multiple of g, such as 0.6, or none.", param_hint="--breaking-limit") from None


def _whole_sea(sea: dict[str, Any], reading_options: dict[str, Any], *, has_records: bool) -> dict[str, Any]:
    """The request to simulate, from the flags of the sea and those for reading files, of which it takes the depth."""
    if has_records:
        raise BadParameter(f"--{next(iter(sea))} describes a sea to simulate. Leave it out, or leave out the records.")
    if others := [name for name in reading_options if name != "depth"]:
        raise BadParameter(f"--{others[0].replace('_', '-')} applies to FILES, and not to a simulated sea.")
    if "hs" not in sea or "depth" not in reading_options or ("tp" in sea) == ("tz" in sea):
        raise BadParameter("To simulate a sea, give --hs, --depth, and one of --tp and --tz.")
    period = sea["tp" if "tp" in sea else "tz"]
    return {"theory": "nonlinear", "duration": DESIGN_PERIODS * period} | sea | reading_options


def _print_version(version: dict[str, Any]) -> None:
    fields = ["model", "version", "method", "n_events", "n_pc", "n_tail"]
    print_table([*fields, "tail_models"], [[*map(version.get, fields), ",".join(version["tail_models"])]])


@contextmanager
def _following() -> Iterator[Callable[[dict[str, Any]], None]]:
    """A `progress` that draws a bar. After Ctrl-C, it says that the job was not stopped."""
    job: dict[str, Any] = {}

    def progress(state: dict[str, Any]) -> None:
        job.update(state)
        bar.follow(job)

    try:
        with Bar() as bar:
            yield progress
    except KeyboardInterrupt:
        if job:
            say(f"The job goes on at the server. To stop it: upcross jobs --cancel {job['id']}")
        raise
