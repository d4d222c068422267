import pytest

from tests.servers import until
from upcross.jobs.bootstrap import BootstrapResult
from upcross.jobs.runner import Runner
from upcross.jobs.workers import LocalWorkers


def fitted(value):
    """A replicate as it is stored: its probabilities, and then the quantiles of the four proxies."""
    return {"values": [[0.5], [value], [0.0], [0.0], [0.0]]}


def resume(store, results):
    """The end of a bootstrap that had saved all of these results when its server died."""
    dataset = store.datasets.add("sea", b"events", {})
    store.versions.add("m", b"artifact", {})
    options = {"replicates": len(results), "seed": 0, "block_length": 1}
    job_id = store.jobs.submit("bootstrap", "m", dataset.id, options, version=1, max_open=1).id
    lapsed = store.leases.claim("bootstrap", -1)
    for number, result in enumerate(results):
        store.leases.save_replicate(lapsed, number, result, "", 0)
    runner = Runner(store, LocalWorkers(1), 60)
    runner.start()
    try:
        until(lambda: not store.jobs.get(job_id).open)
    finally:
        runner.stop()
    return store.jobs.get(job_id)


def test_resamples_that_cannot_be_fitted_are_counted_and_left_out(store):
    job = resume(store, [fitted(1.0), {"error": "Ties."}, fitted(3.0)])
    result = BootstrapResult.load(store, job)
    assert result.bootstrap.quantiles("Kx_max", 0.5).tolist() == [[1.0], [3.0]]
    assert "1 of 3" in result.bootstrap.warnings()[0]


def test_an_interval_from_too_few_replicates_is_warned_of(store):
    result = BootstrapResult.load(store, resume(store, [fitted(1.0)] * 40))
    assert result.bootstrap.warnings(0.9) == []
    assert "needs 400 or more" in result.bootstrap.warnings(0.99)[0]


@pytest.mark.parametrize(("whole", "failed"), [(1, 1), (2, 3)])
def test_a_bootstrap_with_too_few_fits_fails(store, whole, failed):
    job = resume(store, [fitted(1.0)] * whole + [{"error": "Ties."}] * failed)
    assert job.status == "failed"
    assert job.error.startswith(f"{failed} of {whole + failed} resamples could not be fitted")
    assert job.error.endswith("Ties.")
