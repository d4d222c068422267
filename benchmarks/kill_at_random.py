"""Kill a real server and its workers at random moments, and check that no work is lost or done twice.

python -m benchmarks.kill_at_random --kills 500 [--database-url URL]

Three callers keep it busy through the client, which sends a request again when its answer is lost.
"""

import argparse
import hashlib
import itertools
import math
import random
import secrets
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.climates import LAW_FILE
from tests.databases import execute
from tests.servers import QUICK, SEA, Server, signal_all, until
from upcross.client import Client, JobError, ServerError
from upcross_store.leases import MAX_ATTEMPTS

CALLERS = 3
SHARE_OF_SERVERS = 0.25  # among the kills; the rest are of workers
# The time between kills is log-uniform: often within a start or a write, and at times enough for a site's model.
CALM_SECONDS = (0.05, 15)
OPTIONS = QUICK | {"n_pc": 8}
REPLICATES = 4
STATES = b"hs,tp,weight\n8,12,1\n7,9.5,1\n"  # for which a site trains two models
MIX = {"training": 8, "import": 3, "bootstrap": 3, "site on a version": 3, "site with its own models": 1}
ORPHANS = """SELECT sha256 FROM blobs EXCEPT SELECT sha256 FROM datasets EXCEPT SELECT sha256 FROM versions
    EXCEPT SELECT sha256 FROM sites EXCEPT SELECT sha256 FROM site_models EXCEPT SELECT sha256 FROM loose_blobs"""


class Work:
    """Each kind of work, with what it gave when nothing went wrong."""

    def __init__(self, client: Client, folder: Path, mix: dict[str, int]) -> None:
        self.client = client
        self.mix = mix
        self.name = f"kills-{secrets.token_hex(4)}"
        self.dataset_id = client.simulate(**SEA)["id"]
        self.model = client.train(f"{self.name}-base", self.dataset_id, **OPTIONS)
        self.artifact = self.model.to_bytes()
        self.law = folder / "law.json"
        self.law.write_bytes(LAW_FILE)
        self.states = folder / "states.csv"
        self.states.write_bytes(STATES)
        self.published: list[int] = []
        self.ended: list[tuple[str, str]] = []
        self.actions = {
            "training": lambda: self.hash_of(client.train(self.name, self.dataset_id, **OPTIONS)),
            "import": lambda: self.hash_of(client.import_model(self.name, self.artifact)),
            "bootstrap": lambda: self.model.bootstrap(REPLICATES)["responses"],
            "site on a version": lambda: self.site(self.law, depth=SEA["depth"], models=self.model),
            "site with its own models": lambda: self.site(self.states, depth=300),
        }
        self.undisturbed = {kind: self.actions[kind]() for kind in mix}

    def hash_of(self, version) -> str:
        self.published.append(version.version)
        return hashlib.sha256(version.to_bytes()).hexdigest()

    def site(self, file: Path, **options) -> str:
        name = f"{self.name}-{secrets.token_hex(4)}"
        self.client.submit_site(name, file, **options)
        try:
            return self.client.site(name).describe()["sha256"]
        finally:
            self.client.delete_site(name)

    def do(self, kind: str) -> None:
        try:
            result = self.actions[kind]()
        except JobError as error:
            if "died or stalled" not in str(error):
                raise
            self.ended.append((kind, "failed"))
        except ServerError as error:  # the process that reads a climate is among those that are killed
            if "The reader crashed" not in str(error) and "could not be started" not in str(error):
                raise
            self.ended.append((kind, "refused"))
        else:
            assert result == self.undisturbed[kind], f"a {kind} differs from the undisturbed one"
            self.ended.append((kind, "succeeded"))

    def keep_busy(self, first: str, luck: random.Random, enough: threading.Event) -> None:
        self.do(first)
        while not enough.is_set():
            (kind,) = luck.choices(list(self.mix), list(self.mix.values()))
            self.do(kind)

    def check_the_registry(self, database_url: str) -> None:
        """It holds what the callers were told of, and nothing else."""
        asked = Counter(kind for kind, _ in self.ended) + Counter(list(self.undisturbed))
        jobs = Counter((job["kind"], job["model"]) for job in self.client.jobs())
        assert jobs["train", self.name] == asked["training"]
        assert jobs["bootstrap", self.model.name] == asked["bootstrap"]
        versions = [version["version"] for version in self.client.versions(self.name)]
        assert sorted(self.published) == versions == list(range(1, len(versions) + 1))
        assert not execute(database_url, f"SELECT id FROM jobs WHERE kind = 'site' AND model > '{self.name}'")
        assert not execute(database_url, ORPHANS)


def kill_one(server: Server, luck: random.Random, calm: tuple[float, float]) -> str:
    until(server.workers)
    time.sleep(math.exp(luck.uniform(*map(math.log, calm))))
    if luck.random() < SHARE_OF_SERVERS:
        server.kill()
        server.start()
        return "servers"
    worker = luck.choice(until(server.workers))
    signal_all([worker], signal.SIGKILL)
    return "workers"


def kill_at_random(
    server: Server, kills: int, seed: int, *, mix: dict[str, int] = MIX, calm: tuple[float, float] = CALM_SECONDS
) -> Counter[tuple[str, str]]:
    """What was killed and how the work ended. Raises at the first broken promise."""
    luck = random.Random(seed)
    server.port = int(server.url.rpartition(":")[2])
    outcome: Counter[tuple[str, str]] = Counter()
    enough = threading.Event()
    with tempfile.TemporaryDirectory() as folder, Client(server.url, retry_seconds=600) as client:
        work = Work(client, Path(folder), mix)
        with ThreadPoolExecutor(CALLERS) as pool:
            # Each begins with another kind, so that even a run of a few kills has them all under way.
            firsts = itertools.islice(itertools.cycle(mix), CALLERS)
            callers = [pool.submit(work.keep_busy, first, random.Random(luck.random()), enough) for first in firsts]
            try:
                while outcome.total() < kills and not any(caller.done() for caller in callers):
                    outcome[kill_one(server, luck, calm), "killed"] += 1
                    if outcome.total() % 50 == 0:
                        print(f"{outcome.total()} kills, and {len(work.ended)} pieces of work ended", flush=True)
            finally:
                enough.set()
            for caller in callers:
                caller.result()
        work.check_the_registry(server.database_url)
    attempts_ended = outcome["workers", "killed"] + CALLERS * outcome["servers", "killed"]
    failed = sum(end == "failed" for _, end in work.ended)
    assert MAX_ATTEMPTS * failed <= attempts_ended, "more work failed than the kills can account for"
    return outcome + Counter(work.ended)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--port", type=int, default=0)
    parser.add_argument("--database-url", help="a database that may be written to; a new SQLite file by default")
    options = parser.parse_args()
    with Server(options.database_url, port=options.port, lease_seconds=2, threads=1) as server:
        for what, count in sorted(kill_at_random(server, options.kills, options.seed).items()):
            print(*what, count)


if __name__ == "__main__":
    main()
