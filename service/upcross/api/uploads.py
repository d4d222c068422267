"""New datasets. Each is made in a process of its own, so a crash or a hang in a C library costs only it."""

import logging
import shutil
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from anyio import to_thread

from upcross.api.schemas.datasets import DatasetUpload, SimulateRequest
from upcross.api.service import Service
from upcross.errors import InputError, TooLargeError
from upcross.jobs import intake
from upcross.jobs.processes import Child, ChildError
from upcross_store.records import DatasetRecord

log = logging.getLogger(__name__)


def _add(service: Service, make: Callable[..., intake.Intake], *args: Any, name: str, failure: str) -> DatasetRecord:
    try:
        with closing(Child()) as child:
            made = child.call(make, *args, seconds=service.settings.read_seconds)
    except MemoryError:
        raise TooLargeError("The server has too little memory for this dataset. Use less, or give it more.") from None
    except ChildError as error:
        log.warning("a dataset could not be made", exc_info=True)
        raise InputError(failure.format(error)) from error
    return service.store.datasets.add(name, made.events, made.details)


def _label(filename: str | None, number: int) -> str:
    """A file's name as it may be shown. It is never used as a path."""
    name = (filename or "").replace("\\", "/").rpartition("/")[2][:200]
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in name) or f"file {number}"


def _add_upload(service: Service, upload: DatasetUpload) -> DatasetRecord:
    names = [_label(file.filename, number) for number, file in enumerate(upload.files, 1)]
    options = upload.model_dump(mode="json", exclude={"files", "name"}, exclude_none=True)
    failure = (
        "The reader {} on these files, so one is probably damaged. "
        "Send them one at a time to find it, and save it again, as CSV or Parquet if you can."
    )
    with TemporaryDirectory(prefix="upcross-") as folder:
        paths = [Path(folder, str(number)) for number in range(len(names))]
        for file, path in zip(upload.files, paths, strict=True):
            with file.file as spooled, path.open("wb") as copy:  # a spooled file has no name to give a child
                shutil.copyfileobj(spooled, copy, 1 << 20)
        return _add(service, intake.read_files, paths, names, options, name=upload.name or names[0], failure=failure)


def _add_simulation(service: Service, sea: SimulateRequest) -> DatasetRecord:
    name = sea.name or f"JONSWAP, Hs {sea.hs:g} m, Tp {sea.tp:g} s, depth {sea.depth:g} m"
    failure = "The simulation {}. Check that the sea is in metres and seconds, or shorten `duration`."
    return _add(service, intake.simulate, sea.model_dump(exclude={"name"}), name=name, failure=failure)


async def add_upload(service: Service, upload: DatasetUpload) -> DatasetRecord:
    return await to_thread.run_sync(_add_upload, service, upload, limiter=service.readers)


async def add_simulation(service: Service, sea: SimulateRequest) -> DatasetRecord:
    return await to_thread.run_sync(_add_simulation, service, sea, limiter=service.readers)
