"""What the commands that read wave records share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Context, Option

from upcross.cli.options import column_option
from upcross.cli.terminal import say, warn

Files = Annotated[list[Path] | None, Argument(metavar="FILES...", help="The runs of one sea state.")]
Dataset = Annotated[str | None, Option(metavar="ID", help="A dataset on the server, in place of files.")]

SkipSeconds = Annotated[float | None, Option(help="Time to drop from the start of each run, s.")]
Depth = Annotated[float | None, Option(help="Water depth, m.")]
Scale = Annotated[
    float | None, Option(help="50 for a basin at 1:50. Give --depth and the other options at full scale.")
]
SampleRate = Annotated[float | None, Option(help="Samples per second, for files with no time.")]
Unit = Annotated[str | None, Option(metavar="m|cm|mm", help="The unit of elevation.")]
TimeColumn = Annotated[str | None, column_option("time")]
EtaColumn = Annotated[str | None, column_option("elevation")]
SlopeColumn = Annotated[str | None, column_option("slope")]
WDotColumn = Annotated[str | None, column_option("vertical acceleration")]
Station = Annotated[int | None, Option(help="Which station of a file that has several, from 1.")]
LowPass = Annotated[float | None, Option(help="Filter the records above this frequency, Hz.")]
Level = Annotated[
    float | None, Option(help="Where entries begin, m above mean water. Prefer --height in `upcross storm`.")
]
HsScale = Annotated[float | None, Option(help="The height to scale responses by, m.")]
TzScale = Annotated[float | None, Option(help="The period to scale responses by, s.")]

_OPTIONS = (
    *("skip_seconds", "depth", "sample_rate", "unit", "station", "time_column", "eta_column", "slope_column"),
    *("w_dot_column", "low_pass", "scale", "level", "hs_scale", "tz_scale"),
)


def given_options(context: Context) -> dict[str, Any]:
    """The options above that the command was given."""
    return {name: context.params[name] for name in _OPTIONS if context.params[name] is not None}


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
    for topic, choice in dataset["choices"].items():
        say(f"  {topic}: {choice}")
    warn(dataset)
