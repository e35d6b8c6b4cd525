"""200 jobs from 8 clients through 10 random kills, on loopback: python benchmarks/soak.py

Runs on SQLite, and on PostgreSQL with two workers where that is installed. Exits 1 if a job is lost,
ends twice or ends wrong.
"""

import json
import random
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import httpx
import numpy as np
from measuring import best_time, heading, row

import nf2ff
from postgres import binaries, temporary_postgres
from running import ENDLESS, Server, Worker, eventually

JOBS, CLIENTS, KILLS, SEEDS = 200, 8, 10, 5
DEADLINE_SECONDS = 600


def soak(api: Server, nodes: list[Worker], scan: Path) -> tuple[int, int]:
    """How many jobs gave the right result, and how many ended other than once."""
    expected = [json.loads(nf2ff.transform(scan, seed=seed).model_dump_json()) for seed in range(SEEDS)]
    deadline, finished = time.monotonic() + DEADLINE_SECONDS, []

    def persist(request: Callable[[], httpx.Response]) -> dict:
        while time.monotonic() < deadline:
            try:
                if (reply := request()).status_code not in (409, 503):
                    return reply.raise_for_status().json()
            except httpx.TransportError:
                pass
            time.sleep(0.1)
        raise TimeoutError("The soak ran out of time.")

    def client(number: int) -> bool:
        key = {"Idempotency-Key": f"soak-{number}"}
        job = persist(lambda: api.post(scan, {"seed": number % SEEDS}, headers=key))["id"]
        result = persist(lambda: api.http.get(f"/v1/jobs/{job}/results"))
        finished.append(job)
        return result == expected[number % SEEDS]

    rng = random.Random(0)
    with ThreadPoolExecutor(CLIENTS) as pool:
        outcomes = pool.map(client, range(JOBS))
        for kill in range(KILLS):
            due = (kill + rng.random()) * (JOBS - 2 * CLIENTS) / KILLS
            eventually(lambda due=due: len(finished) >= due, DEADLINE_SECONDS)
            victim = rng.choice(nodes)
            victim.kill()
            victim.start()
        right = sum(outcomes)
    endings = Counter(re.findall(r"job (\w+) (?:successful|failed)", "".join(n.log.read_text() for n in nodes)))
    stored = api.http.get("/v1/jobs", params={"limit": 1000}).json()["jobs"]
    return right, sum(count > 1 for count in endings.values()) + abs(len(stored) - JOBS)


def overhead_seconds(api: Server, scan: Path) -> float:
    """From submission to result, less the same transform in this process. In pairs, as a machine's speed drifts."""
    differences = [
        best_time(lambda: api.result(api.submit(scan)), 1)[0] - best_time(lambda: nf2ff.transform(scan), 1)[0]
        for _ in range(20)
    ]
    return float(np.median(differences))


def polling_ms(api: Server, scan: Path) -> float:
    """The 99th percentile with both workers busy."""
    jobs = [api.submit(scan, ENDLESS) for _ in range(2)]
    for job in jobs:
        api.solving(job)
    times = [best_time(lambda: api.status(jobs[0]), 1)[0] for _ in range(1000)]
    return 1000 * float(np.percentile(times, 99))


def run(name: str) -> bool:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        nf2ff.write_scan(nf2ff.example_scan(), scan := folder / "horn.h5")
        if name == "SQLite":
            nodes = [api := Server(folder, workers=2)]
        else:
            shared = {"database_url": stack.enter_context(temporary_postgres()).url}
            nodes = [api := Server(folder, workers=0, **shared), Worker(folder, **shared), Worker(folder, **shared)]
        for node in nodes:
            stack.enter_context(node)
        right, repeated = soak(api, nodes, scan)
        row(
            name,
            f"{right} of {JOBS}",
            repeated,
            f"{overhead_seconds(api, scan):.2f} s",
            f"{polling_ms(api, scan):.0f} ms",
        )
    return right == JOBS and not repeated


if __name__ == "__main__":
    heading("Store", "Right results", "Repeated or lost", "Overhead (target 0.3 s)", "Polling, p99 (target 50 ms)")
    passed = [run(name) for name in ["SQLite"] + ["PostgreSQL"] * (binaries() is not None)]
    raise SystemExit(not all(passed))
