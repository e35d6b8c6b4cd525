"""Jobs from 8 clients through random faults, on loopback: python benchmarks/soak.py --faults 300

On SQLite the one process is killed. On PostgreSQL, where that is installed, an API and two workers are killed,
their links go silent and the database restarts. On both, solvers are killed, and the disk that holds the files and
the tables fills up, if this user may mount one. The clients submit until the last fault, and a job must end between
one fault and the next. Exits 1 if a job is lost, ends twice or ends wrong. Only a full disk may fail a job, which
must then say so, and give the right result when it is rerun.
"""

import argparse
import itertools
import random
import re
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import psutil
from measuring import best_time, heading, row

import nf2ff
from nf2ff.examples import APERTURE
from postgres import Postgres, binaries, temporary_postgres
from relay import Relay
from running import ENDLESS, Server, Worker, anonymous, eventually
from small_disk import SmallDisk, can_mount

#: More than there are solvers, so that every fault finds jobs both waiting and running.
CLIENTS = 8
#: The jobs take turns among so many seeds, so that a result which reaches the wrong job is likely to show.
SEEDS = 5
#: A short fit, whose result still depends on its seed.
OPTIONS = {"solver": "pso", "pso": {"particles": 50, "iterations": 20}, "cuts": {"phi_deg": [0]}}
#: The label of the scan's only beam.
BEAM = "ahead"
#: Short, so that a silent link costs little time and can bring about a takeover.
DEADLINES = {"database_timeout_seconds": 1, "worker_timeout_seconds": 3}
#: The kinds of fault, as `Faults` names them, with their headings.
KINDS = {
    "kill": "Kills",
    "kill_solver": "Killed solvers",
    "fill": "Full disks",
    "restart": "Database restarts",
    "cut": "Cut links",
}
#: One fault in so many is a kill, on each store, and likewise a killed solver and a full disk. Each of these costs
#: the seconds that a process takes to start, so they are the rarest.
KILL_EVERY = 30
#: The most room that a full disk has left: about one job's files, so that any of a job's writes may be the one to fail.
MOST_ROOM_BYTES = 500_000
#: Long enough for the jobs under way to use up that room.
FULL_SECONDS = 2
#: The disk's size for each fault, beyond a start. Several times what the jobs between two faults leave.
MEGABYTES_A_FAULT = 8
#: Over the database's deadline, so that some silences outlast it and others do not.
LONGEST_SILENCE_SECONDS = 1.5
#: A request or a job that takes longer counts as hung.
HANG_SECONDS = 120


class Clients:
    """Each submits a job, waits for its result and checks it, again and again."""

    def __init__(self, api: Server, scan: Path) -> None:
        self.api = api
        self.scan = scan
        self.expected = [anonymous(nf2ff.transform(scan, OPTIONS | {"seed": seed})) for seed in range(SEEDS)]
        self.enough = threading.Event()
        #: Whether each job gave the right result.
        self.outcomes: list[bool] = []
        #: The jobs that a full disk failed.
        self.rerun: list[str] = []
        #: The time spent within faults. A waiting job may sit through several restarts, and is not hung for that.
        self.fault_seconds = 0.0
        self._numbers = itertools.count()

    def work(self) -> None:
        while not self.enough.is_set():
            try:
                self.outcomes.append(self._gives_right_result(next(self._numbers)))
            except (httpx.HTTPStatusError, TimeoutError) as error:
                print(error)
                self.outcomes.append(False)

    def _gives_right_result(self, number: int) -> bool:
        options = OPTIONS | {"seed": number % SEEDS}
        key = {"Idempotency-Key": f"soak-{number}"}
        job = persist(lambda: self.api.post(self.scan, options, headers=key))["id"]
        while "disk is full" in self._last_message(job):
            self.rerun.append(job)
            job = persist(partial(self.api.http.post, f"/v1/jobs/{job}/rerun", headers={"Idempotency-Key": job}))["id"]
        # Naming the beam gives the same document, but as an export that has to be written.
        query = {"beam": BEAM} if number % 2 else {}
        result = persist(lambda: self.api.http.get(f"/v1/jobs/{job}/results", params=query))
        return anonymous(result) == self.expected[number % SEEDS]

    def _last_message(self, job: str) -> str:
        deadline = time.monotonic() - self.fault_seconds + HANG_SECONDS
        while time.monotonic() - self.fault_seconds < deadline:
            status = persist(lambda: self.api.http.get(f"/v1/jobs/{job}", params={"wait": 10}))
            if status["finished"]:
                return status["message"]
        raise TimeoutError(f"Job {job} did not end in {HANG_SECONDS} s.")


def persist(request: Callable[[], httpx.Response]) -> dict:
    """A request's JSON. It is sent again while the service is away, or its disk is full."""
    deadline = time.monotonic() + HANG_SECONDS
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            reply = request()
            if reply.status_code not in (503, 507):
                return reply.raise_for_status().json()
        time.sleep(0.1)
    raise TimeoutError(f"A request did not succeed in {HANG_SECONDS} s.")


class Faults:
    """What can be done to a running service. Each method is one kind of fault."""

    def __init__(self, nodes: list[Worker], relays: list[Relay], database: Postgres | None, disk: SmallDisk) -> None:
        self.nodes = nodes
        self.disk = disk
        self.relays = relays
        self.database = database
        self.rng = random.Random(0)

    def kill(self) -> None:
        eventually(lambda: not any(relay.silent for relay in self.relays))  # a process needs its database to start
        victim = self.rng.choice(self.nodes)
        victim.kill()
        victim.start()

    def kill_solver(self) -> None:
        solvers = eventually(lambda: [solver for node in self.nodes for solver in node.solvers()])
        with suppress(psutil.NoSuchProcess):
            self.rng.choice(solvers).kill()

    def fill(self) -> None:
        with self.disk.full(but_for_bytes=self.rng.randrange(MOST_ROOM_BYTES)):
            time.sleep(FULL_SECONDS)

    def restart(self) -> None:
        assert self.database is not None
        self.database.control("restart")

    def cut(self) -> None:
        """A node's open links die for good, and new ones work after a while. The next fault may come meanwhile."""
        working = eventually(lambda: [relay for relay in self.relays if not relay.silent])
        relay = self.rng.choice(working)
        relay.silence()
        threading.Timer(self.rng.uniform(0, LONGEST_SILENCE_SECONDS), relay.restore).start()


def endings(nodes: list[Worker]) -> Counter[str]:
    """How often each job has ended, by the logs."""
    logs = "".join(node.log.read_text() for node in nodes)
    return Counter(re.findall(r"job (\w+) (?:successful|failed)", logs))


def soak(clients: Clients, faults: Faults, counts: dict[str, int]) -> int:
    """How many jobs were lost, or ended more than once."""
    schedule = [getattr(faults, kind) for kind in Counter(counts).elements()]
    faults.rng.shuffle(schedule)

    def await_an_ending() -> None:
        before = len(endings(faults.nodes))
        eventually(lambda: len(endings(faults.nodes)) > before, HANG_SECONDS)

    with ThreadPoolExecutor(CLIENTS) as pool:
        working = [pool.submit(clients.work) for _ in range(CLIENTS)]
        try:
            for fault in schedule:
                await_an_ending()
                time.sleep(faults.rng.uniform(0, 0.1))  # so that it may strike at any step of a job
                clients.fault_seconds += best_time(fault, 1)[0]
            await_an_ending()
        finally:
            clients.enough.set()
    for client in working:
        client.result()
    repeated = sum(count > 1 for count in endings(faults.nodes).values())
    return repeated + abs(stored_jobs(clients.api) - len(clients.outcomes) - len(clients.rerun))


def stored_jobs(api: Server) -> int:
    count = 0
    route = "/v1/jobs?limit=1000"
    while route:
        page = persist(lambda route=route: api.http.get(route))
        count += len(page["jobs"])
        route = page["next"]
    return count


def overhead_seconds(api: Server, scan: Path) -> float:
    """From submission to result, less the same transform in this process. In pairs, as a machine's speed drifts."""
    differences = []
    for _ in range(20):
        served_seconds, _ = best_time(lambda: api.result(api.submit(scan)), 1)
        local_seconds, _ = best_time(lambda: nf2ff.transform(scan), 1)
        differences.append(served_seconds - local_seconds)
    return float(np.median(differences))


def polling_ms(api: Server, scan: Path) -> float:
    """The 99th percentile with both workers busy."""
    jobs = [api.submit(scan, ENDLESS) for _ in range(2)]
    for job in jobs:
        api.solving(job)
    times = [best_time(lambda: api.status(jobs[0]), 1)[0] for _ in range(1000)]
    return 1000 * float(np.percentile(times, 99))


def short_sweep() -> nf2ff.Scan:
    """Two patterns, so that an interrupted job may have a finished one to go on from."""
    scan = APERTURE.plane_scan(side=4, distance=2, noise_db=-40)
    fields = {name: np.tile(values.ravel(), (1, 2, 1)) for name, values in scan.fields.items()}
    return nf2ff.Scan([9.9e9, 1e10], scan.x, scan.y, scan.z, beam=[BEAM], **fields)


def run(name: str, counts: dict[str, int], timed: bool) -> bool:
    """Soak the store of this name, print its row of the table, and say whether it passed."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        scan = folder / "small.h5"
        nf2ff.write_scan(short_sweep(), scan)
        disk = SmallDisk(folder / "data", megabytes=64 + MEGABYTES_A_FAULT * sum(counts.values()))
        if counts["fill"]:
            stack.enter_context(disk)
        if name == "SQLite":
            api = Server(folder, workers=2)
            faults = Faults([api], [], None, disk)
        else:
            database = stack.enter_context(temporary_postgres())
            if counts["fill"]:
                database.keep_tables_on(disk)
            relays = [stack.enter_context(Relay(database)) for _ in range(3)]
            api = Server(folder, workers=0, database_url=relays[0].url, **DEADLINES)
            workers = [Worker(folder, database_url=relay.url, **DEADLINES) for relay in relays[1:]]
            faults = Faults([api, *workers], relays, database, disk)
        for node in faults.nodes:
            stack.enter_context(node)
        clients = Clients(api, scan)
        seconds, repeated = best_time(lambda: soak(clients, faults, counts), 1)
        cells = [name, *(counts[kind] for kind in KINDS), f"{sum(clients.outcomes)} of {len(clients.outcomes)}"]
        cells += [len(clients.rerun), repeated, f"{seconds:.0f} s"]
        if timed:
            cells += times(api, faults.relays)
        row(*cells)
    return all(clients.outcomes) and not repeated


def times(api: Server, relays: list[Relay]) -> list[str]:
    eventually(lambda: not any(relay.silent for relay in relays))
    persist(lambda: api.http.get("/healthz"))
    horn = api.folder / "horn.h5"
    nf2ff.write_scan(nf2ff.example_scan(), horn)
    return [f"{overhead_seconds(api, horn):.2f} s", f"{polling_ms(api, horn):.0f} ms"]


def shares(total: int, kills: int | None) -> dict[str, dict[str, int]]:
    """How many faults of each kind each store gets."""
    none = dict.fromkeys(KINDS, 0)
    slow_kinds = ["kill", "kill_solver", "fill"] if can_mount() else ["kill", "kill_solver"]
    if binaries() is None:
        return {"SQLite": none | dict.fromkeys(slow_kinds, total // len(slow_kinds))}
    if kills is None:
        kills = max(total // KILL_EVERY, 1)
    on_each = none | dict.fromkeys(slow_kinds, min(kills, total // (2 * len(slow_kinds))))
    others = total - 2 * sum(on_each.values())
    return {"SQLite": on_each, "PostgreSQL": on_each | {"restart": others // 2, "cut": others - others // 2}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=30, help="over both stores (default: 30)")
    parser.add_argument(
        "--kills",
        type=int,
        help=f"kills, killed solvers and full disks: so many of each on each store (default: one in {KILL_EVERY})",
    )
    parser.add_argument("--no-timing", action="store_true", help="do not measure overhead and polling afterwards")
    chosen = parser.parse_args()
    if min(chosen.faults, chosen.kills or 0) < 0:
        parser.error("--faults and --kills cannot be negative.")
    timings = [] if chosen.no_timing else ["Overhead (target 0.3 s)", "Polling, p99 (target 50 ms)"]
    heading("Store", *KINDS.values(), "Right results", "Rerun for room", "Repeated or lost", "Time", *timings)
    stores = shares(chosen.faults, chosen.kills)
    passed = [run(name, counts, not chosen.no_timing) for name, counts in stores.items()]
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
