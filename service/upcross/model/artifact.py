"""The stored form of a model: a zip of `manifest.json` and plain `.npy` arrays. Nothing is pickled."""

import io
import json
import math
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields
from typing import Any, Final

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from upcross.arrays import Array
from upcross.errors import ArtifactError
from upcross.model.basis import Basis
from upcross.model.distribution import REGIONS, WaveLaw
from upcross.model.methods import BY_NAME
from upcross.model.options import MAX_N_PC, MIN_EVENTS
from upcross.model.sampling.sampler import SAMPLER_VERSION
from upcross.model.sampling.weighted_draws import CAUSES, Acceptance
from upcross.model.summary import Summary
from upcross.stats.checks import require
from upcross.stats.extremes.conditional import ConditionalTail
from upcross.stats.fpca import Fpca
from upcross.stats.joint import JointLaw
from upcross.stats.location_scale import Trend
from upcross.stats.margins.margins import Margins
from upcross.stats.vine.vine import Vine
from upcross.waves.sea import Sea
from upcross.waves.variables import RESPONSES

FORMAT_VERSION: Final = 1
MAX_UNPACKED_BYTES: Final = 256 * 2**20  # a model of 100 components takes 40 MB
_MAX_MANIFEST_BYTES = 2**22


@with_config(ConfigDict(allow_inf_nan=False, extra="forbid"))
@dataclass(frozen=True)
class _Manifest:
    format_version: int
    sea: Sea
    tail_probability: float
    tail_threshold: float
    bulk_ceiling: float | None
    summary: Summary


_MANIFEST = TypeAdapter(_Manifest)


def write(law: WaveLaw, acceptance: Acceptance, summary: Summary) -> bytes:
    """The same model always gives the same bytes."""
    joint = law.joint
    manifest = _Manifest(
        FORMAT_VERSION, law.sea, joint.tail_probability, joint.tail.threshold, law.bulk_ceiling, summary
    )
    parts: dict[str, Any] = {"basis": law.basis.fpca, "margins": joint.margins, "vine": joint.vine}
    parts |= {"tail": joint.tail, "bulk": joint, "acceptance": acceptance}
    if joint.trend:
        parts |= {"trend": joint.trend, "trend/margins": joint.trend.margins}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        text = json.dumps(asdict(manifest), indent=1, allow_nan=False, default=lambda number: number.item())
        archive.writestr(zipfile.ZipInfo("manifest.json"), text)
        for folder, part in parts.items():
            for field in fields(part):
                if isinstance(array := getattr(part, field.name), np.ndarray):
                    with archive.open(zipfile.ZipInfo(f"{folder}/{field.name}.npy"), "w") as member:
                        np.save(member, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getvalue()


def read(data: bytes) -> tuple[WaveLaw, Acceptance, Summary]:
    """Open an artifact from anywhere. Every part checks its own shapes and ranges as it is built."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            require(
                unpacked <= MAX_UNPACKED_BYTES,
                f"it unpacks to {unpacked:,} bytes, past {MAX_UNPACKED_BYTES:,}",
            )
            return _assemble(_manifest(archive), archive)
    except ArtifactError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(f"{'.'.join(map(str, first['loc']))} in the manifest: {first['msg']}") from error
    except (
        ValueError,
        TypeError,
        KeyError,
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise _damaged(str(error)) from error


def _damaged(fault: str) -> ArtifactError:
    return ArtifactError(f"This is not a whole upcross artifact ({fault}). Export the model again, or retrain it.")


def _member(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    member = archive.getinfo(name)
    require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), f"{name} is packed in an odd way")
    require(member.file_size <= most, f"{name} is larger than {most:,} bytes")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)  # bounded, whatever the stream would inflate to


def _manifest(archive: zipfile.ZipFile) -> _Manifest:
    text = _member(archive, "manifest.json", _MAX_MANIFEST_BYTES)
    _refuse_newer("format_version", json.loads(text)["format_version"], FORMAT_VERSION)
    manifest = _MANIFEST.validate_json(text, strict=True)
    summary = manifest.summary
    _refuse_newer("sampler_version", summary.sampler_version, SAMPLER_VERSION)
    require(MIN_EVENTS <= summary.n_events < 2**31, "the count of events is out of range")
    require(0 < summary.n_tail < summary.n_events, "n_tail is out of range")
    by_response = (summary.scores.r_pca, summary.scores.r_mod, summary.clustering)
    require(all(tuple(table) == RESPONSES for table in by_response), "the scores do not name the four responses")
    require(all(len(row) == len(RESPONSES) for row in summary.r_pca_scan), "the scan of r_pca is ragged")
    rates = {on: {name: list(rows) for name, rows in table.items()} for on, table in summary.rejection_rates.items()}
    whole = {on: {name: list(CAUSES) for name in REGIONS} for on in ("filter_on", "filter_off")}
    require(rates == whole, "the rejection rates are incomplete")
    return manifest


def _refuse_newer(name: str, found: int, known: int) -> None:
    require(found >= 1, f"{name} is {found}")
    if found > known:
        raise ArtifactError(
            f"The artifact has {name} {found}, and this release reads up to {known}. Upgrade upcross to open it."
        )


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    """Read an array, checking its header against its length before anything is allocated."""
    stream = io.BytesIO(_member(archive, name, MAX_UNPACKED_BYTES))
    require(np.lib.format.read_magic(stream) == (1, 0), f"{name} is not in .npy format 1.0")
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    require(dtype in ("<f8", "<i8") and not fortran, f"{name} is not a plain array of 64-bit numbers")
    body = stream.read()
    require(len(body) == 8 * math.prod(shape), f"{name} is not as long as its header says")
    return np.frombuffer(body, dtype).reshape(shape).copy()


def _assemble(manifest: _Manifest, archive: zipfile.ZipFile) -> tuple[WaveLaw, Acceptance, Summary]:
    def part(kind: Any, folder: str, **given: object) -> Any:
        wanted = [field.name for field in fields(kind) if field.name not in given]
        return kind(**given, **{name: _array(archive, f"{folder}/{name}.npy") for name in wanted})

    options = manifest.summary.options
    sized = BY_NAME[options.method].sized
    require(_array(archive, "vine/order.npy").size <= MAX_N_PC + 2, "the vine has too many variables")
    joint = part(
        JointLaw,
        "bulk",
        margins=part(Margins, "margins"),
        vine=part(Vine, "vine"),
        tail=part(ConditionalTail, "tail", threshold=manifest.tail_threshold),
        tail_probability=manifest.tail_probability,
        trend=part(Trend, "trend", margins=part(Margins, "trend/margins")) if sized else None,
    )
    basis = Basis(part(Fpca, "basis"), sized)
    return (
        WaveLaw(basis, joint, manifest.sea, options.breaking_limit, manifest.bulk_ceiling),
        part(Acceptance, "acceptance"),
        manifest.summary,
    )
