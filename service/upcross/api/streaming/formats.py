"""Which format a request asks for."""

from functools import lru_cache
from typing import NamedTuple

from fastapi import HTTPException

from upcross.api.streaming.encoders import Arrow, Csv, Encoding, Json, Ndjson
from upcross.api.streaming.whole_files import Mat, Netcdf, Parquet
from upcross.options import Format

ENCODERS: dict[Format, type[Encoding]] = {
    Format.json: Json,
    Format.ndjson: Ndjson,
    Format.arrow: Arrow,
    Format.csv: Csv,
    Format.parquet: Parquet,
    Format.mat: Mat,
    Format.netcdf: Netcdf,
}


class _Preference(NamedTuple):
    quality: float  # that the most specific matching range of `Accept` gives a media type
    specificity: int  # of that range


def _preference(media_type: str, accept: str) -> _Preference:
    ranges = ["*/*", media_type.partition("/")[0] + "/*", media_type]
    quality = 0.0
    specificity = -1
    for entry in accept.lower().replace(" ", "").split(","):
        name, *parameters = entry.split(";")
        if name in ranges and ranges.index(name) > specificity:
            specificity = ranges.index(name)
            try:
                quality = next((float(text.removeprefix("q=")) for text in parameters if text.startswith("q=")), 1.0)
            except ValueError:
                quality = 1.0
    return _Preference(quality, specificity)


@lru_cache(64)
def choose_encoder(named: Format | None, accept: str | None) -> type[Encoding]:
    """`format` goes before `Accept`, and JSON before its equals."""
    if named or not accept:
        return ENCODERS[named or Format.json]
    best = max(ENCODERS.values(), key=lambda encoder: _preference(encoder.media_type, accept))
    if not _preference(best.media_type, accept).quality > 0:
        offered = ", ".join(encoder.media_type for encoder in ENCODERS.values())
        raise HTTPException(406, f"Accept allows none of {offered}. Allow one, or set `format`.")
    return best
