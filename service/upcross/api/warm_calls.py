"""Calls of one row, which reliability codes make in a loop and cannot batch.

Such a call takes less time than handing it to a thread. So once its model and kernels are known to be loaded, it is
answered on the event loop. Only the event loop uses this module.
"""

from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

from anyio import to_thread

from upcross.model.model import Model
from upcross_store import Store
from upcross_store.records import VersionRecord

_MOST_KEPT = 256  # versions, and kinds of call for each model


class WarmCalls:
    """`loaded` gives a version's model if that is in memory, and never waits."""

    def __init__(self, store: Store, loaded: Callable[[VersionRecord], Model | None]) -> None:
        self._store = store
        self._loaded = loaded
        self._versions: dict[tuple[str, str], tuple[int, VersionRecord]] = {}
        self._answered: WeakKeyDictionary[Model, dict[Hashable, Any]] = WeakKeyDictionary()

    async def version(self, name: str, reference: str) -> VersionRecord:
        """Look a version up, unless nothing at all has been written to the database since the last time."""
        if (known := self.known_version(name, reference)) is not None:
            return known
        changes = self._store.database.changes()
        version = await to_thread.run_sync(self._store.versions.get, name, reference)
        if changes is not None:
            _keep(self._versions, (name, reference), (changes, version))
        return version

    def known_version(self, name: str, reference: str) -> VersionRecord | None:
        changes, version = self._versions.get((name, reference), (None, None))
        return version if changes is not None and changes == self._store.database.changes() else None

    def recall(self, version: VersionRecord, kind: Hashable) -> Any:
        """What was noted of an earlier call of this kind. None if there was none, or if its model has been dropped."""
        model = self._loaded(version)
        return None if model is None else self._answered.get(model, {}).get(kind)

    def note(self, version: VersionRecord, kind: Hashable, parsed: object) -> None:
        """A call of this kind has been answered. `parsed` is its options, which the next need not parse again."""
        if (model := self._loaded(version)) is not None:
            _keep(self._answered.setdefault(model, {}), kind, parsed)


def _keep(kept: dict[Any, Any], key: Hashable, value: object) -> None:
    if len(kept) >= _MOST_KEPT:
        kept.clear()
    kept[key] = value
