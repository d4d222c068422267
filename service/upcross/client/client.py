"""A server's datasets, jobs, models and sites."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, Self

import pyarrow as pa

from upcross.client import rows, waiting
from upcross.client.connection import Connection, Json, given, segment
from upcross.client.remote import RemoteModel, RemoteSite
from upcross.errors import InputError

File = str | PathLike[str]


class Client:
    """The server at `url`: by default UPCROSS_URL, or else the one that `upcross serve` starts.

    `key` is by default UPCROSS_API_KEY, or else UPCROSS_READ_KEY. `timeout` is the longest silence to wait
    through, in seconds. A server that is busy or restarting is tried again for `retry_seconds`.
    Threads may share a client. Records come as dictionaries, with the fields that the API gives them.
    """

    def __init__(
        self, url: str | None = None, *, key: str | None = None, timeout: float = 600.0, retry_seconds: float = 60.0
    ) -> None:
        self._connection = Connection(url, key=key, timeout=timeout, retry_seconds=retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.http.close()

    @property
    def url(self) -> str:
        return self._connection.url

    def upload(self, files: File | Sequence[File], **options: Any) -> Json:
        """A new dataset from the runs of one sea state. `options` are those of `POST /v1/datasets`."""
        with ExitStack() as stack:
            paths = [files] if isinstance(files, str | PathLike) else files
            parts = [("files", _part(path, stack)) for path in paths]
            return self._connection.call("POST", "/v1/datasets", files=parts, data=given(options))

    def simulate(self, hs: float, tp: float | None = None, depth: float | None = None, **options: Any) -> Json:
        """A new dataset of a built-in sea. `options` are those of `POST /v1/datasets/simulate`, such as `theory`."""
        sea = given({"hs": hs, "tp": tp, "depth": depth})
        return self._connection.call("POST", "/v1/datasets/simulate", sea | options)

    def dataset(self, dataset_id: str) -> Json:
        return self._connection.call("GET", _dataset_path(dataset_id))

    def delete_dataset(self, dataset_id: str) -> None:
        """One that no version and no open job uses."""
        self._connection.send("DELETE", _dataset_path(dataset_id))

    def events(self, dataset_id: str, *, points: int | None = None, eta: bool = False) -> pa.Table:
        """A dataset's water entries, in the form of sampled trajectories."""
        path = f"{_dataset_path(dataset_id)}/events"
        return rows.fetch(self._connection, "GET", path, given({"points": points, "eta": eta}))

    def dataset_report(self, dataset_id: str) -> str:
        """How a dataset's records were read and cleaned, as one self-contained HTML document."""
        return self._connection.send("GET", f"{_dataset_path(dataset_id)}/report").text

    def train(
        self, name: str, dataset_id: str, *, progress: waiting.Progress | None = None, **options: Any
    ) -> RemoteModel:
        """Train the next version under `name`, and wait for it. `progress` is as for `wait`.

        `options` are those of `POST /v1/models/{name}/train`.
        """
        job = self.wait(self.submit(name, dataset_id, **options)["id"], progress=progress)
        return self.model(name, job["version"])

    def submit(self, name: str, dataset_id: str, **options: Any) -> Json:
        """Start what `train` does, and give its job at once."""
        path = f"{_model_path(name)}/train"
        return self._connection.call("POST", path, {"dataset_id": dataset_id} | options)

    def wait(self, job_id: str, *, progress: waiting.Progress | None = None) -> Json:
        """The job once it has succeeded, or `JobError`. `progress` is called with it about twice a second."""
        return waiting.wait(self._connection, job_id, progress)

    def cancel(self, job_id: str) -> Json:
        return self._connection.call("POST", f"/v1/jobs/{segment('job', job_id)}/cancel")

    def model(self, name: str, version: int | str = "latest") -> RemoteModel:
        """The version that a number, `latest` or an alias names now."""
        path = f"{_model_path(name)}/versions/{segment('version', version)}"
        return RemoteModel(self._connection, self._connection.call("GET", path))

    def import_model(self, name: str, artifact: bytes) -> RemoteModel:
        """Add what a model's `to_bytes` gave as the next version under `name`."""
        path = f"{_model_path(name)}/import"
        return RemoteModel(self._connection, self._connection.call("POST", path, files={"file": artifact}))

    def set_alias(self, name: str, alias: str, version: int) -> None:
        path = f"{_model_path(name)}/aliases/{segment('alias', alias)}"
        self._connection.call("PUT", path, {"version": version})

    def delete_alias(self, name: str, alias: str) -> None:
        self._connection.send("DELETE", f"{_model_path(name)}/aliases/{segment('alias', alias)}")

    def delete_version(self, name: str, version: int | str) -> None:
        """One that no alias, site or open job uses. Its number is never given again."""
        self._connection.send("DELETE", f"{_model_path(name)}/versions/{segment('version', version)}")

    def delete_model(self, name: str) -> None:
        """All its versions and aliases, unless a site or an open job uses one."""
        self._connection.send("DELETE", _model_path(name))

    def build_site(
        self, name: str, file: File, *, depth: float, progress: waiting.Progress | None = None, **options: Any
    ) -> RemoteSite:
        """Build a site from a climate, and wait for it. `progress` is as for `site`.

        `options` are those of `POST /v1/sites/{name}`. `models` may hold `RemoteModel`s.
        """
        self.submit_site(name, file, depth=depth, **options)
        return self.site(name, progress=progress)

    def submit_site(self, name: str, file: File, *, depth: float, **options: Any) -> Json:
        """Start what `build_site` does, and give the site at once, with its climate fitted."""
        path = _site_path(name)
        models = options.get("models") or []
        options["models"] = [
            f"{model.name}/{model.version}" if isinstance(model, RemoteModel) else model
            for model in ([models] if isinstance(models, str | RemoteModel) else models)
        ]
        with ExitStack() as stack:
            request = {"files": {"file": _part(file, stack)}, "data": given({"depth": depth} | options)}
            return self._connection.call("POST", path, **request)

    def site(self, name: str, *, progress: waiting.Progress | None = None) -> RemoteSite:
        """The site once it is ready, or `JobError`. `progress` is called with it about twice a second until then."""
        return RemoteSite(self._connection, waiting.wait_for_site(self._connection, _site_path(name), progress))

    def delete_site(self, name: str) -> None:
        self._connection.send("DELETE", _site_path(name))

    def sites(self) -> Iterator[Json]:
        """By name."""
        return self._connection.items("/v1/sites")

    def datasets(self) -> Iterator[Json]:
        """Newest first."""
        return self._connection.items("/v1/datasets")

    def jobs(self) -> Iterator[Json]:
        """Newest first."""
        return self._connection.items("/v1/jobs")

    def models(self) -> Iterator[Json]:
        """By name."""
        return self._connection.items("/v1/models")

    def versions(self, name: str) -> Iterator[Json]:
        """Oldest first."""
        return self._connection.items(f"{_model_path(name)}/versions")


def _dataset_path(dataset_id: str) -> str:
    return f"/v1/datasets/{segment('dataset', dataset_id)}"


def _model_path(name: str) -> str:
    return f"/v1/models/{segment('model', name)}"


def _site_path(name: str) -> str:
    return f"/v1/sites/{segment('site', name)}"


def _part(file: File, stack: ExitStack) -> tuple[str, BinaryIO | bytes]:
    """A file's name and content for a form. It stays open as long as `stack`."""
    path = Path(file)
    try:
        opened = stack.enter_context(path.open("rb"))
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from None
    # A pipe has no length to declare, and cannot be read again for a retry.
    return path.name.encode(errors="replace").decode(), opened if path.is_file() else opened.read()
