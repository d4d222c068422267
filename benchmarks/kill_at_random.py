"""Kill a real server and its workers at random moments, and check that no job is lost or published twice.

python -m benchmarks.kill_at_random --kills 50 [--database-url URL]
"""

import argparse
import hashlib
import random
import secrets
import signal
import time
from collections import Counter

from tests.servers import Server, signal_all, until

OPEN_JOBS = 3
LONGEST_CALM = 5  # s between kills: long enough for a new worker to load its kernels and finish a job
OPTIONS = {"n_pc": 8}


def kill_at_random(server: Server, kills: int, seed: int) -> Counter[str]:
    """What was killed and how the jobs ended. Raises `AssertionError` at the first broken promise."""
    luck = random.Random(seed)
    name = f"kills-{secrets.token_hex(4)}"
    dataset_id = server.simulate()
    version = server.train(f"{name}-undisturbed", dataset_id, **OPTIONS)
    sha256 = server.call("GET", version)["sha256"]

    def bootstrap() -> str:
        return server.call("POST", f"{version}/bootstrap", 202, json={"replicates": 4})["id"]

    spread = server.call("GET", f"{server.finish(bootstrap())}/bootstrap")["responses"]
    outcome: Counter[str] = Counter()
    accepted: list[str] = []
    unfinished: list[str] = []

    def keep_busy() -> bool:
        unfinished[:] = [job_id for job_id in unfinished if not server.job(job_id)["finished_at"]]
        while len(unfinished) < OPEN_JOBS:
            accepted.append(bootstrap() if luck.random() < 0.2 else server.submit(name, dataset_id, **OPTIONS))
            unfinished.append(accepted[-1])
        return bool(server.workers())

    for _ in range(kills):
        until(keep_busy)
        moment = time.monotonic() + luck.uniform(0, LONGEST_CALM)
        whole_server = luck.random() < 0.4
        until(lambda: keep_busy() and time.monotonic() > moment)  # noqa: B023
        if whole_server:
            server.kill()
            server.start()
        else:
            signal_all(luck.sample(until(server.workers), 1), signal.SIGKILL)
        outcome["servers killed" if whole_server else "workers killed"] += 1

    jobs = [server.job(job_id, wait=280) for job_id in accepted]
    for job in jobs:
        assert job["status"] == "succeeded" or "died or stalled" in (job["error"] or ""), job
    published = [job["version"] for job in jobs if job["kind"] == "train" and job["status"] == "succeeded"]
    versions = server.call("GET", f"/v1/models/{name}/versions?limit=1000")["items"]
    assert sorted(published) == [item["version"] for item in versions] == list(range(1, len(versions) + 1))
    for number in published:
        artifact = server.http.get(f"/v1/models/{name}/versions/{number}/artifact").content
        assert hashlib.sha256(artifact).hexdigest() == sha256, f"version {number} is not the undisturbed model"
    assert server.call("GET", f"{version}/bootstrap")["responses"] == spread
    return outcome + Counter(job["status"] for job in jobs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--database-url", help="a database that may be written to; a new SQLite file by default")
    options = parser.parse_args()
    with Server(options.database_url, lease_seconds=2) as server:
        for what, count in kill_at_random(server, options.kills, options.seed).items():
            print(f"{what}: {count}")


if __name__ == "__main__":
    main()
