"""What the commands that read wave records or a climate share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from upcross.cli.terminal import say, warn

Files = Annotated[list[Path] | None, Argument(metavar="FILES...", help="The runs of one sea state.")]
Dataset = Annotated[str | None, Option(metavar="ID", help="A dataset on the server, in place of files.")]


def require_files_or_dataset(files: list[Path] | None, dataset: str | None, options: Mapping[str, Any]) -> None:
    if bool(files) == bool(dataset):
        raise BadParameter("Give either FILES or --dataset.")
    if dataset and options:
        raise BadParameter(f"--{next(iter(options)).replace('_', '-')} applies to FILES: a dataset is already read.")


def introduce(title: str, dataset: Mapping[str, Any]) -> None:
    """How the records were read, so that a wrong unit or column is seen before the model is used."""
    say(
        f"{title}: {dataset['n_events']:,} water entries in {dataset['duration'] / 3600:.3g} h, "
        f"Hs {dataset['hs']:.3g} m, Tz {dataset['tz']:.3g} s, kinematics {dataset['kinematics']}."
    )
    say_choices(dataset)


def say_choices(read: Mapping[str, Any]) -> None:
    for topic, choice in read["choices"].items():
        say(f"  {topic}: {choice}")
    warn(read)
