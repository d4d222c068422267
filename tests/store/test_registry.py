import hashlib
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.databases import execute
from upcross_store import blobs
from upcross_store.errors import ConflictError, DamagedError, NotFoundError


def test_bytes_of_several_parts_come_back_whole(store):
    data = random.Random(1).randbytes(2 * blobs.PART_BYTES + 17)
    dataset = store.datasets.add("sea", data, {})
    assert dataset.sha256 == hashlib.sha256(data).hexdigest()
    assert store.datasets.events(dataset) == data


def test_text_is_kept_as_text(store):
    name = "'); DROP TABLE datasets; -- %s :name é"
    details = {"warnings": ["a\0b", "波"], "hs": 0.1 + 0.2}
    dataset = store.datasets.get(store.datasets.add(name, b"events", details).id)
    assert (dataset.name, dataset.details) == (name, details)


def test_shared_bytes_go_with_their_last_user(store, database_url):
    first, second = (store.datasets.add(name, b"same", {}) for name in "ab")
    store.datasets.delete(first.id)
    assert store.datasets.events(second) == b"same"
    store.datasets.delete(second.id)
    assert execute(database_url, "SELECT count(*) FROM blobs") == [(0,)]
    with pytest.raises(NotFoundError):
        store.datasets.events(second)


def test_a_sketch_goes_with_its_dataset(store, database_url):
    bare, sketched = (store.datasets.add("sea", b"same", {}, preview=preview) for preview in (None, b"\0sketch"))
    assert (store.datasets.preview(bare), store.datasets.preview(sketched)) == (None, b"\0sketch")
    store.datasets.delete(sketched.id)
    assert execute(database_url, "SELECT count(*) FROM sketches") == [(0,)]


def test_damage_is_caught_by_the_hash_and_mended_by_a_good_copy(store, database_url):
    version = store.versions.add("m", b"artifact", {})
    execute(database_url, "UPDATE blobs SET data = substr(data, 2)")
    with pytest.raises(DamagedError, match=version.sha256):
        store.versions.artifact(version)
    store.versions.add("other", b"artifact", {})
    assert store.versions.artifact(version) == b"artifact"


def test_a_number_is_never_given_twice(store):
    for _ in range(2):
        store.versions.add("m", b"artifact", {})
    store.versions.delete("m", 2)
    assert store.versions.get("m", "latest").version == 1
    store.versions.delete("m", 1)
    assert store.versions.models().items == []
    assert store.versions.add("m", b"artifact", {}).version == 3


def test_writers_at_once_get_distinct_numbers(store):
    with ThreadPoolExecutor(8) as pool:
        numbers = pool.map(lambda _: store.versions.add("m", b"artifact", {}).version, range(24))
        assert sorted(numbers) == list(range(1, 25))


def test_an_alias_moves_and_protects_its_version(store):
    for model in ("m", "m", "other"):
        store.versions.add(model, b"artifact", {})
    store.versions.set_alias("other", "good", 1)
    store.versions.set_alias("m", "good", 1)
    store.versions.set_alias("m", "good", 2)
    assert store.versions.get("m", "good").version == 2
    assert store.versions.aliases(["m", "other", "none"]) == {
        "m": {"good": 2},
        "other": {"good": 1},
        "none": {},
    }
    with pytest.raises(ConflictError, match="alias 'good'"):
        store.versions.delete("m", 2)
    store.versions.delete_alias("m", "good")
    store.versions.delete("m", 2)
    with pytest.raises(NotFoundError):
        store.versions.delete_alias("m", "good")


@pytest.mark.parametrize("reference", ["2", "0", "9" * 30, "unset"])
def test_a_missing_version_names_the_latest(store, reference):
    store.versions.add("m", b"artifact", {})
    with pytest.raises(NotFoundError, match="latest is version 1"):
        store.versions.get("m", reference)


def test_a_dataset_in_use_stays(store, dataset):
    job = store.jobs.submit("train", "m", dataset.id, {}, max_open=1)
    with pytest.raises(ConflictError, match=job.id):
        store.datasets.delete(dataset.id)
    store.leases.publish(store.leases.claim("train", 60), b"artifact", {})
    with pytest.raises(ConflictError, match="Version 1 of model 'm'"):
        store.datasets.delete(dataset.id)
    store.versions.delete("m", 1)
    store.datasets.delete(dataset.id)
    assert store.jobs.get(job.id).status == "succeeded"


@pytest.mark.parametrize("limit", [1, 2, 4, 5])
def test_pages_give_each_record_once(store, limit):
    ids = [store.datasets.add("sea", b"events", {}).id for _ in range(4)]
    for name in ["b", "a", "d", "c", "a", "a", "a"]:
        store.versions.add(name, b"artifact", {})

    def walk(page_of, parse):
        page = page_of(limit, None)
        items = list(page.items)
        while page.next:
            page = page_of(limit, parse(page.next))
            assert page.items
            items += page.items
        return items

    assert [item.id for item in walk(store.datasets.page, int)] == ids[::-1]
    assert [(m.name, m.latest) for m in walk(store.versions.models, str)] == [
        ("a", 4),
        ("b", 1),
        ("c", 1),
        ("d", 1),
    ]
    assert [v.version for v in walk(lambda *page: store.versions.page("a", *page), int)] == [1, 2, 3, 4]


def test_a_name_with_a_typo_gets_the_nearest(store):
    store.versions.add("North-Sea", b"artifact", {})
    store.versions.set_alias("North-Sea", "approved", 1)
    for model, version, meant in [("north_sea", 1, "North-Sea"), ("North-Sea", "aproved", "approved")]:
        with pytest.raises(NotFoundError, match=f"Did you mean '{meant}'"):
            store.versions.get(model, version)
    with pytest.raises(NotFoundError, match=r"with a version\. Train"):
        store.versions.get("basin", 1)


def test_a_whole_model_goes_at_once_or_not_at_all_and_its_numbers_stay_used(store, dataset, database_url):
    for model, artifact in (("m", b"1"), ("m", b"2"), ("other", b"1")):
        store.versions.add(model, artifact, {})
    store.versions.set_alias("m", "approved", 1)
    for kind, version in (("bootstrap", 2), ("train", None)):
        job = store.jobs.submit(kind, "m", dataset.id, {}, version=version, max_open=9)
        with pytest.raises(ConflictError, match=job.id):
            store.versions.delete_model("m")
        assert store.versions.get("m", "approved").version == 1
        store.jobs.cancel(job.id)

    store.versions.delete_model("m", key="once")
    assert [model.name for model in store.versions.models().items] == ["other"]
    assert execute(database_url, "SELECT count(*) FROM aliases") == [(0,)]
    assert store.versions.artifact(store.versions.get("other", 1)) == b"1"
    with pytest.raises(NotFoundError):
        store.versions.delete_model("m")
    assert store.versions.add("m", b"3", {}).version == 3
    store.versions.delete_model("m", key="once")
    assert store.versions.get("m", "latest").version == 3
