"""Zip and tar archives of runs. Members are copied out one at a time, under names of our own."""

import re
import stat
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from upcross.errors import InputError, TooLargeError
from upcross.io.names import shortened
from upcross.io.table import Source

_TAR_MAGIC = b"ustar"
_TAR_MAGIC_AT = 257
_ENCRYPTED = 0x1  # among the flags of a zip's entry
_UNIX_MODE_SHIFT = 16  # bits, in its external attributes
_UNPACK_BYTES = 2**22  # unpacked at a time, between checks of the budget
# What a file manager leaves in an archive, and what people put beside their runs.
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_DOCUMENT = re.compile(r"(read_?me|licen[cs]e).*|.*\.(md|pdf|docx?|html?|png|jpe?g)", re.IGNORECASE)


class ArchiveMember(NamedTuple):
    name: str  # as messages give it
    open: Callable[[], IO[bytes] | None]  # gives None for a link or a device

    def unpack(self, source: Source, target: Path) -> None:
        packed = self.open()
        if packed is None:
            raise InputError("It is a link, and other files are never read. Pack the file itself.")
        with packed:
            copy_within_budget(packed, target, source)


def is_tar(head: bytes) -> bool:
    return head.startswith(_TAR_MAGIC, _TAR_MAGIC_AT)


def copy_within_budget(packed: IO[bytes], target: Path, source: Source) -> None:
    with target.open("wb") as out:
        while block := packed.read(_UNPACK_BYTES):
            source.budget.spend("decompressed_bytes", len(block))
            out.write(block)


def members(source: Source) -> list[ArchiveMember]:
    """Those that may hold runs, in the archive's order. They can be unpacked until `source.cleanup` is closed."""
    with source.path.open("rb") as file:
        entries = _tar_entries if is_tar(file.read(_TAR_MAGIC_AT + len(_TAR_MAGIC))) else _zip_entries
    most = source.budget.limits.runs
    found = []
    for count, member in enumerate(entries(source), 1):
        if count > most:
            raise TooLargeError(f"This is past the limit of {most:,} files in an archive. {source.budget.remedy}.")
        path = PurePosixPath(member.name.replace("\\", "/"))
        if _LITTER.search(str(path)):
            continue
        name = shortened("".join(filter(str.isprintable, str(path))))
        if _DOCUMENT.fullmatch(path.name):
            source.notes.choose("documents", f"{name} (not read)")
        else:
            found.append(member._replace(name=name))
    if not found:
        raise InputError("It is an archive that holds no records. Give the files of the runs.")
    return found


def _zip_entries(source: Source) -> Iterator[ArchiveMember]:
    archive = source.cleanup.enter_context(zipfile.ZipFile(source.path))
    for entry in archive.infolist():
        if entry.flag_bits & _ENCRYPTED:
            raise InputError("It is a zip archive with a password. Unpack it, and give the files.")
        if stat.S_ISLNK(entry.external_attr >> _UNIX_MODE_SHIFT):
            yield ArchiveMember(entry.filename, lambda: None)
        elif not entry.filename.endswith(("/", "\\")):
            yield ArchiveMember(entry.filename, partial(archive.open, entry))


def _tar_entries(source: Source) -> Iterator[ArchiveMember]:
    archive = source.cleanup.enter_context(tarfile.TarFile(source.path))
    for entry in archive:
        if entry.isfile():
            yield ArchiveMember(entry.name, partial(archive.extractfile, entry))
        elif not entry.isdir():
            yield ArchiveMember(entry.name, lambda: None)
    # Python's reader takes a damaged or missing header for the end, which would lose the later runs in silence.
    with source.path.open("rb") as file:
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise ValueError("the archive has no proper end")
