"""Archives of runs, empty files among others, and files that are not records at all."""

import gzip
import struct
import tarfile
from functools import partial

import netCDF4
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.io.openfast import write_outb
from tests.io.samples import (
    ETA,
    TABLE,
    WRITERS,
    T,
    assert_is_the_record,
    read_runs,
    text,
    write_numpy,
    write_tar,
    write_xlsx,
    write_zip,
)
from upcross.errors import InputError, TooLargeError
from upcross.io import Limits, files, read_events, read_records

RUN = text().encode()
both_archives = pytest.mark.parametrize("pack", [write_zip, partial(write_tar, mode="w:gz")], ids=["zip", "tar"])


@both_archives
def test_an_archive_gives_what_its_files_do(path, pack):
    first, second = path.with_name("first"), path.with_name("second")
    first.write_bytes(
        gzip.compress(text({name: values / (1 + (name != "t")) for name, values in TABLE.items()}).encode())
    )
    WRITERS["npz"](second)
    litter = {"__MACOSX/._b.csv": b"\0\5\x16\7", "runs/.DS_Store": b"\0\0\0\1Bud1", "README.txt": b"1 2\n" * 20}
    pack(path, litter | {"./runs/b.csv.gz": first.read_bytes(), "../a.npz": second.read_bytes()})
    events = read_events(path)
    assert events.to_bytes() == read_events([first, second]).to_bytes()
    assert events.choices["documents"] == "README.txt (not read)"


@both_archives
def test_runs_and_messages_name_the_member(path, pack, monkeypatch):
    pack(path, {"day/a.csv": RUN, "day/b.csv": b""})
    with monkeypatch.context() as patch:
        patch.setattr(files, "prepare", lambda runs, given, notes, **_: ([run.file for run in runs], notes.warnings))
        assert read_records(path) == (
            ["record/day/a.csv"],
            ("Skipped record/day/b.csv, which holds no usable samples.",),
        )
    pack(path, {"a.csv": RUN, "b.csv": RUN.replace(b"t,eta,s", b"t,a,b")})
    with pytest.raises(InputError, match=r"^runs.zip/b.csv: Cannot tell"):
        read_events([path], names=["runs.zip"])


@both_archives
def test_an_archive_has_limits(path, pack):
    pack(path, {f"{number}.csv": b"" for number in range(4)})
    with pytest.raises(TooLargeError, match="limit of 3 files in an archive"):
        read_records(path, limits=Limits(runs=3))
    pack(path, {"a.csv": RUN, "b.csv": RUN})
    with pytest.raises(TooLargeError, match="decompressed bytes"):
        read_records(path, limits=Limits(decompressed_bytes=len(RUN) + 100))
    pack(path, {"inner": path.read_bytes()})
    with pytest.raises(InputError, match="inner: It is an archive within an archive"):
        read_records(path)


def test_a_tar_that_ends_between_its_members_is_refused(path):
    write_tar(path, {"a.csv": RUN, "b.csv": RUN})
    with tarfile.open(path) as archive:
        second = archive.getmember("b.csv").offset
    path.write_bytes(path.read_bytes()[:second])
    with pytest.raises(InputError, match="cut short"):
        read_records(path)


def test_a_link_in_an_archive_is_not_followed(path):
    path.with_name("other").write_bytes(RUN)
    link = tarfile.TarInfo("a.csv")
    link.type = tarfile.SYMTYPE
    link.linkname = str(path.with_name("other"))
    with tarfile.open(path, "w") as archive:
        archive.addfile(link)
    with pytest.raises(InputError, match="other files are never read"):
        read_records(path)


def write_empty_netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None)
        file.createDimension("frequency", 64)
        file.createVariable("z", "f4", ("time",))
        file.createVariable("frequency", "f4", ("frequency",))


def write_header_of_outb(path):
    write_outb(path, T, {("Wave1Elev", "(m)"): ETA})
    path.write_bytes(path.read_bytes()[: -2 * len(T)])


EMPTY = {
    "no bytes": lambda path: path.write_bytes(b""),
    "blank lines": lambda path: path.write_bytes(b"\xef\xbb\xbf\r\n\r\n"),
    "a header": lambda path: path.write_text("t,eta\n", "utf-16"),
    "a logger's header": lambda path: path.write_text('"TOA5","7","CR1000","5523"\n"TIMESTAMP","Level"\n"TS","cm"\n'),
    "a cut row": lambda path: path.write_text("# 1\n" * 20 + "t,eta\n0.0"),
    "never written": lambda path: path.write_bytes(bytes(4096)),
    "erased": lambda path: path.write_bytes(b"t,eta\n" + b"\xff" * 4096),
    "packed": lambda path: path.write_bytes(gzip.compress(b"")),
    "a dead sensor": lambda path: path.write_text(text({"t": T, "eta": 0 * T - 999})),
    "all flagged": lambda path: path.write_text(text({"t": T, "eta": ETA, "qc": ["bad"] * len(T)})),
    "netcdf": write_empty_netcdf,
    "numpy": lambda path: write_numpy(path, np.savez, a=T[:0], b=T[:0]),
    "parquet": lambda path: parquet.write_table(pa.table({"t": T[:0], "eta": T[:0]}), path),
    "xlsx": lambda path: write_xlsx(path, {"Run": [["t", "eta"]]}),
    "openfast": write_header_of_outb,
}


@pytest.mark.parametrize("kind", EMPTY)
def test_an_empty_file_is_skipped_among_others_and_refused_alone(path, kind):
    empty = path.with_name("empty")
    EMPTY[kind](empty)
    path.write_bytes(RUN)
    assert "Skipped empty, which holds no usable samples." in assert_is_the_record([empty, path]).warnings
    with pytest.raises(InputError, match=r"^empty: ") as refusal:
        read_records(empty)
    assert refusal.type is InputError


@pytest.mark.parametrize(
    "content",
    [",".join(map(str, ETA)), text({"t": T, "eta": [f"({eta})" for eta in ETA]})],
    ids=["one line", "numbers in brackets"],
)
def test_a_file_that_is_not_understood_is_never_skipped(path, content):
    path.write_bytes(RUN)
    path.with_name("odd").write_text(content)
    with pytest.raises(InputError, match=r"^odd: "):
        read_records([path, path.with_name("odd")])


def test_a_unit_that_only_some_files_state_is_warned_of(path):
    write_zip(path, {"a": text({"t": T, "eta (cm)": ETA}), "b": text({"t": T, "eta": ETA}, header=False)})
    assert "but not record/b, where metres were assumed" in read_runs(path)[1].warnings[0]
    assert not read_runs(path, unit="cm")[1].warnings


def test_text_that_a_power_cut_has_filled_with_zeros_is_not_called_binary(path):
    path.write_bytes(RUN.replace(b"t,eta,s", b"t,a,b") + bytes(4096) + RUN[-100:])
    with pytest.raises(InputError, match="Cannot tell which column"):
        read_records(path)


BINARY = {
    "doubles": ETA.tobytes(),
    "small integers": (100 * ETA + 300).astype("u1").astype("<u2").tobytes(),
    "integers": (1000 * ETA).astype(">i4").tobytes(),
    "a long header of text": b"channel = 1\n" * 500 + ETA.astype("f4").tobytes(),
    "a header of zeros": b"LOG" + bytes(5000) + ETA.tobytes(),
    "MATLAB 4": struct.pack("<5i", 0, len(T), 1, 0, 2) + b"t\0" + T.tobytes(),
    "PDF": b"%PDF-1.4\n" + b"1 0 obj\n" * 20,
}


@pytest.mark.parametrize("kind", BINARY)
def test_a_binary_file_that_is_not_read_is_called_that(path, kind):
    path.write_bytes(BINARY[kind])
    with pytest.raises(InputError, match=r"^record: It is a binary file"):
        read_records(path)
