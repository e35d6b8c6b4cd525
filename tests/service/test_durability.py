import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest

import nf2ff
from nf2ff_api.queue.runner import MOST_INTERRUPTIONS
from running import ENDLESS, Server, alive, anonymous, eventually

SLOW = {"pso": {"iterations": 600, "early_stop": False}}


def test_jobs_survive_kill_9_and_leave_no_orphan(tmp_path, small_file):
    with Server(tmp_path) as server:
        first = server.submit(small_file)
        done = server.result(first)
        jobs = [server.submit(small_file, SLOW) for _ in range(3)]
        server.solving(jobs[0])
        children = server.children()
        server.kill()
        eventually(lambda: not any(map(alive, children)))
        server.start()
        expected = anonymous(nf2ff.transform(small_file, SLOW))
        assert [anonymous(server.result(job)) for job in jobs] == [expected] * 3
        assert server.result(first) == done


def test_sigterm_is_clean_and_jobs_outlive_even_the_queues_own_file(tmp_path, small_file):
    with Server(tmp_path) as server:
        running = server.submit(small_file, ENDLESS)
        waiting = server.submit(small_file)
        server.solving(running)
        children = server.children()
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert not any(map(alive, children))
        assert "Traceback" not in server.log.read_text()
        for path in (tmp_path / "data").glob("queue.sqlite*"):
            path.unlink()
        server.start()
        server.solving(running)
        server.http.post(f"/v1/jobs/{running}/cancel")
        assert server.result(waiting)


def test_a_job_that_keeps_taking_the_service_down_is_given_up(tmp_path, small_file):
    with Server(tmp_path) as server:
        job = server.submit(small_file, ENDLESS)
        server.solving(job)
        server.kill()
        with closing(sqlite3.connect(tmp_path / "data/jobs.sqlite")) as store, store:
            store.execute("update nf2ff_jobs set interruptions = ?", [MOST_INTERRUPTIONS - 1])
        server.start()
        status = server.ended(job)
        assert status["status"] == "failed"
        assert "went down 4 times" in status["message"]


def test_a_job_whose_solver_is_killed_goes_on_from_its_parts(server, beams_file):
    slow = {"pso": {"iterations": 400, "early_stop": False}}
    job = server.submit(beams_file, slow)
    folder = server.folder / "data/jobs" / job
    parts = eventually(lambda: {path: path.stat().st_mtime_ns for path in folder.glob("parts-*/[0-9].h5")})
    server.solvers()[0].kill()
    eventually(lambda: set(folder.glob("parts-*/[0-9].h5")) - set(parts) and started(server, job, attempt=2))
    assert {path: path.stat().st_mtime_ns for path in parts} == parts
    assert anonymous(server.result(job)) == anonymous(nf2ff.transform(beams_file, slow))


def started(server, job, attempt):
    return f"job {job} started, attempt {attempt}" in server.log.read_text()


def test_a_job_that_keeps_losing_its_solver_fails_alone(server, small_file):
    doomed = server.submit(small_file, ENDLESS)
    next_in_line = server.submit(small_file)
    for attempt in range(1, MOST_INTERRUPTIONS + 1):
        eventually(partial(started, server, doomed, attempt))
        server.solving(doomed)
        server.solvers()[0].kill()
    status = server.ended(doomed)
    assert status["status"] == "failed"
    assert "worker process died" in status["message"]
    assert "given up after 4 interruptions" in status["message"]
    assert server.result(next_in_line)


@pytest.mark.parametrize(("is_cancelled", "results"), [(True, []), (False, ["result-1.h5", "result-1.json"])])
def test_a_job_that_has_ended_keeps_only_what_a_route_serves(server, small_file, is_cancelled, results):
    job = server.submit(small_file, SLOW)
    folder = server.folder / "data/jobs" / job
    server.solving(job)
    (solver,) = server.solvers()
    solver.suspend()
    # What this attempt has written just before its end is recorded, and what a killed one left.
    for name in ("result-1.h5", "result-1.json", "result-0.h5", ".0123456789ab.part"):
        (folder / name).touch()
    if is_cancelled:
        server.http.post(f"/v1/jobs/{job}/cancel").raise_for_status()
    else:
        solver.resume()
    eventually(lambda: sorted(path.name for path in folder.iterdir()) == ["input-0", *results])
    assert server.status(job)["status"] == ("dismissed" if is_cancelled else "successful")


def test_idle_processes_that_die_cost_no_job(server, small_file):
    assert server.result(server.submit(small_file))
    for child in server.children():
        child.kill()
    assert server.result(server.submit(small_file))


def test_limits_on_time_queue_and_upload(tmp_path, small_file):
    with Server(tmp_path, job_seconds=4, max_queue=1, max_upload_mb=1) as server:
        key = {"Idempotency-Key": "first"}
        job = server.post(small_file, ENDLESS, headers=key).json()["id"]
        full = server.post(small_file)
        assert (full.status_code, full.headers["retry-after"]) == (429, "10")
        # Before the body is read, and so not as a body of the wrong type.
        assert server.http.post("/v1/jobs", headers={"Idempotency-Key": "new"}).status_code == 429
        assert server.post(small_file, ENDLESS, headers=key).json()["id"] == job
        assert "time limit of 4 s" in server.ended(job)["message"]
        assert server.post(bytes(2**21)).json()["detail"] == "The upload is over the limit of 1 MB."
        head = b'--b\r\nContent-Disposition: form-data; name="file"; filename="x"\r\n\r\n'
        unannounced = iter([head, *[bytes(2**16)] * 20])
        form = {"content-type": "multipart/form-data; boundary=b"}
        assert server.http.post("/v1/jobs", content=unannounced, headers=form).status_code == 413
        assert not list((tmp_path / "data/incoming").iterdir())


def test_a_job_over_the_memory_limit_fails_alone(tmp_path, small_file):
    with Server(tmp_path, job_memory_mb=600) as server:
        too_large = {"pso": {"particles": 300_000, "space": "patch"}}
        assert "memory limit of 600 MB" in server.ended(server.submit(small_file, too_large))["message"]
        assert server.result(server.submit(small_file, {"solver": "pws"}))


def test_an_idempotency_key_makes_retries_safe(server, small_file):
    key = {"headers": {"Idempotency-Key": f"run-{time.time()}"}}
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda _: server.post(small_file, **key), range(4)))
    assert {reply.status_code for reply in replies} == {201}
    assert len({reply.json()["id"] for reply in replies}) == 1
    assert "already used" in server.post(small_file, {"seed": 1}, **key).json()["detail"]


def test_old_jobs_go_when_a_retention_period_is_set(tmp_path, small_file):
    with Server(tmp_path, retention_days=1 / 86400) as server:
        finished = server.submit(small_file)
        running = server.submit(small_file, ENDLESS)
        eventually(lambda: server.http.get(f"/v1/jobs/{finished}").status_code == 404)
        eventually(lambda: [path.name for path in (tmp_path / "data/jobs").iterdir()] == [running])


def test_a_store_from_a_newer_release_is_left_alone(tmp_path):
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data/jobs.sqlite")) as store:
        store.executescript("create table nf2ff_store (version integer); insert into nf2ff_store values (99)")
    with pytest.raises(AssertionError, match="version 99, from a newer nf2ff"):
        Server(tmp_path).start()


WARM_CHECK = """
import numpy as np, numba.core.event as event
import nf2ff
from nf2ff_api.sandbox import warm_up
scan = nf2ff.example_scan("aperture")
single = nf2ff.Scan(1e10, scan.x, scan.y, scan.z, ey=scan.fields["ey"].astype("c8"))
warm_up.load_kernels()
with event.install_recorder("numba:compiler_lock") as recorder:
    for given in (scan, single):
        nf2ff.transform(given, solver="pws")
        nf2ff.transform(given, pso={"space": "patch", "iterations": 2})
        nf2ff.transform(given, aperture={"size_m": [0.6, 0.6]})
    nf2ff.transform(nf2ff.example_scan("amplitudes"), pso={"iterations": 1})
assert not recorder.buffer
"""


def test_a_warm_worker_compiles_and_loads_no_kernel():
    assert subprocess.run([sys.executable, "-c", WARM_CHECK]).returncode == 0
