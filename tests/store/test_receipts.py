import pytest

from upcross_store.errors import ConflictError, NotFoundError
from upcross_store.receipts import Receipt


def test_a_key_adds_one_dataset_and_does_not_bring_back_a_deleted_one(store):
    assert store.datasets.earlier(key="k", request="asked") is None
    first = store.datasets.add("sea", b"events", {}, key="k", request="asked")
    assert store.datasets.add("sea", b"events", {}, key="k", request="asked") == first
    assert store.datasets.earlier(key="k", request="asked") == first
    with pytest.raises(ConflictError, match="different request"):
        store.datasets.add("sea", b"other", {}, key="k", request="other")
    assert store.datasets.page().items == [first]
    for _ in range(2):
        store.datasets.delete(first.id, key="k")
    with pytest.raises(NotFoundError):
        store.datasets.delete(first.id)
    with pytest.raises(ConflictError, match=f"{first.id}, which has been deleted"):
        store.datasets.add("sea", b"events", {}, key="k", request="asked")


def test_a_key_belongs_to_one_model_and_one_artifact(store):
    assert [store.versions.add(name, b"artifact", {}, key="k").version for name in "aab"] == [1, 1, 1]
    with pytest.raises(ConflictError, match="different request"):
        store.versions.add("a", b"other", {}, key="k")
    store.versions.delete("b", 1)
    with pytest.raises(ConflictError, match="version 1 of 'b', which has been deleted"):
        store.versions.add("b", b"artifact", {}, key="k")


def test_a_late_repeat_undoes_nothing_that_came_after_the_first(store):
    for _ in range(3):
        store.versions.add("m", b"artifact", {})

    def build_site():
        store.sites.submit("field", b"plan", {}, versions=[], key=None, request="asked", max_open=9)

    def changes():
        store.versions.delete("m", "latest", key="k")
        store.versions.set_alias("m", "live", 1, key="k")
        store.versions.delete_alias("m", "live", key="k")
        store.sites.delete("field", key="k")

    build_site()
    changes()
    build_site()
    store.versions.set_alias("m", "live", 2)
    changes()
    assert store.versions.get("m", "latest").version == store.versions.get("m", "live").version == 2
    assert store.sites.get("field").open


def test_a_write_that_was_refused_does_not_use_up_its_key(store):
    with pytest.raises(NotFoundError):
        store.versions.set_alias("m", "live", 1, key="k")
    store.versions.add("m", b"artifact", {})
    store.versions.set_alias("m", "live", 1, key="k")
    assert store.versions.get("m", "live").version == 1


def test_the_versions_of_a_model_share_one_set_of_keys(store):
    for _ in range(3):
        store.versions.add("m", b"artifact", {})
    store.versions.delete("m", 1, key="k")
    store.versions.set_alias("m", "a", 2, key="k")
    for again in (
        lambda: store.versions.delete("m", 3, key="k"),
        lambda: store.versions.set_alias("m", "b", 2, key="k"),
    ):
        with pytest.raises(ConflictError, match="different request"):
            again()
    with store.database.write() as connection:  # as the last release left it
        Receipt("delete version m/latest", "old", "").issue(connection)
    store.versions.delete("m", "latest", key="old")
    assert [version.version for version in store.versions.page("m").items] == [2, 3]
    assert store.versions.aliases(["m"]) == {"m": {"a": 2}}
