"""The service on a real PostgreSQL that restarts, stalls or falls silent."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
import sqlalchemy as sa

import nf2ff
from nf2ff_api import shutdown
from nf2ff_api.settings import Settings
from nf2ff_api.store.database import OUTAGES, engine_for, url_of
from postgres import needs_postgres
from relay import Relay
from running import ENDLESS, Server, Worker, alive, anonymous, eventually

pytestmark = needs_postgres

QUICK = {"solver": "pws"}
DEADLINES = {"database_timeout_seconds": 2, "worker_timeout_seconds": 4}


@pytest.fixture(scope="module")
def relay(postgres):
    with Relay(postgres) as running:
        yield running


@pytest.fixture(scope="module")
def node(relay, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("outages"), database_url=relay.url, **DEADLINES) as running:
        yield running


@pytest.fixture
def api(node, relay):
    relay.restore()
    wait_for_health(node)
    return node


def wait_for_health(api):
    eventually(lambda: api.http.get("/healthz").status_code == 200)


def query(postgres, statement, *parameters):
    with psycopg.connect(postgres.url) as connection:
        return connection.execute(statement, parameters).fetchone()


def history(postgres, job):
    return query(postgres, "select status, attempt, interruptions from nf2ff_jobs where id = %s", job)


def test_locks_statements_and_idle_transactions_have_deadlines(postgres, tmp_path):
    settings = Settings(data_dir=tmp_path, database_url=postgres.url, database_timeout_seconds=1)
    engine = engine_for(url_of(settings, "unused"), settings)
    with engine.connect() as connection, pytest.raises(sa.exc.OperationalError, match="statement timeout"):
        connection.exec_driver_sql("select pg_sleep(60)")
    with psycopg.connect(postgres.url) as other, engine.connect() as connection:
        other.execute("select pg_advisory_lock(1)")
        with pytest.raises(sa.exc.OperationalError, match="lock timeout"):
            connection.exec_driver_sql("select pg_advisory_lock(1)")
    with engine.connect() as connection:
        connection.exec_driver_sql("select pg_advisory_xact_lock(2)")
        eventually(lambda: query(postgres, "select pg_try_advisory_xact_lock(2)")[0])
        with pytest.raises(OUTAGES):
            connection.commit()
    engine.dispose()


def test_a_worker_that_vanishes_inside_a_transaction_blocks_nothing(api, postgres, small_file):
    first = api.submit(small_file, ENDLESS)
    api.solving(first)
    with Relay(postgres) as link, Worker(api.folder, database_url=link.url, **DEADLINES) as worker:
        job = api.submit(small_file, ENDLESS)
        api.solving(job)
        link.silence_before_commit(job, "UPDATE 1")
        assert link.sprung.wait(60)
        api.http.post(f"/v1/jobs/{first}/cancel").raise_for_status()
        eventually(lambda: history(postgres, job) == ("running", 2, 1))

        # It was only cut off, so the job is not charged with a death.
        link.restore()
        eventually(lambda: history(postgres, job) == ("running", 2, 0))
        assert f"job {job} stopped here" in worker.log.read_text()

        # An outage longer than a worker may be silent is nobody's silence.
        other = api.submit(small_file, ENDLESS)
        api.solving(other)
        missed = api.log.read_text().count("exchange_heartbeats failed")
        postgres.control("stop")
        eventually(lambda: api.log.read_text().count("exchange_heartbeats failed") > missed + 6)
        postgres.control("start")
        wait_for_health(api)
        api.http.post(f"/v1/jobs/{job}/cancel").raise_for_status()
        assert api.result(api.submit(small_file, QUICK))
        assert history(postgres, other) == ("running", 1, 0)

        link.silence_before_commit(other, "UPDATE 1")
        assert link.sprung.wait(60)
        eventually(lambda: api.http.post(f"/v1/jobs/{other}/cancel").status_code == 200)
    assert api.result(api.submit(small_file, QUICK))


def test_a_solve_goes_on_through_restarts_and_to_its_end_without_the_database(api, postgres, relay, beams_file):
    slow = {"pso": {"particles": 200, "iterations": 300, "early_stop": False}}
    job = api.submit(beams_file, slow)
    folder = api.folder / "data/jobs" / job
    api.solving(job)
    (solver,) = api.solvers()
    solver.suspend()  # so that the job outlasts the restarts on any machine
    for _ in range(5):
        postgres.control("restart")
        wait_for_health(api)
    relay.silence()
    solver.resume()
    eventually(lambda: f"job {job} is waiting for the database" in api.log.read_text())
    assert len(list(folder.glob("parts-*/*.h5"))) == 6
    relay.restore()
    eventually(lambda: history(postgres, job) == ("successful", 1, 0))
    wait_for_health(api)
    assert anonymous(api.result(job)) == anonymous(nf2ff.transform(beams_file, slow))
    eventually(lambda: not list(folder.glob("parts-*")))


@pytest.mark.parametrize("write", ["Reading the input", "successful"])
def test_a_write_whose_answer_is_lost_happens_once(api, postgres, relay, small_file, write):
    relay.lose_answer_to_commit(write, "UPDATE 1")
    job = api.submit(small_file, QUICK)
    eventually(lambda: f"job {job} successful" in api.log.read_text())
    assert relay.sprung.is_set()
    assert history(postgres, job) == ("successful", 1, 0)


def test_a_submission_that_was_not_recorded_leaves_no_files(api, relay, small_file):
    jobs = api.folder / "data/jobs"
    before = set(jobs.iterdir())
    relay.silence_before_commit("Waiting for a worker", "INSERT 0 1")
    assert api.post(small_file, QUICK).status_code == 503
    relay.restore()
    eventually(lambda: set(jobs.iterdir()) == before)


def test_a_silent_link_gives_503_and_metrics_still_answer(api, relay):
    assert api.http.head("/healthz").status_code == 200
    assert "nf2ff_database_up 1" in api.http.get("/metrics").text
    relay.silence()
    with ThreadPoolExecutor(60) as pool:
        replies = pool.map(api.http.get, ["/healthz", "/v1/jobs"] * 30)
        answers = {(reply.status_code, reply.json()["detail"]) for reply in replies}
    assert answers == {(503, "The job database cannot be reached.")}
    assert api.http.head("/healthz").status_code == 503
    metrics = api.http.get("/metrics").raise_for_status().text
    assert "nf2ff_database_up 0" in metrics
    assert "nf2ff_solvers 1" in metrics


def test_health_fails_when_the_database_can_be_read_but_not_written(api, postgres):
    with psycopg.connect(postgres.url) as other:
        other.execute("lock table nf2ff_jobs in share mode")
        assert api.http.get("/v1/jobs").status_code == 200
        assert api.http.get("/healthz").json()["detail"] == "The job database is locked by another session."


def test_deleting_a_running_job_logs_no_error(api, postgres, small_file):
    start = len(api.log.read_text())
    job = api.submit(small_file, ENDLESS)
    api.solving(job)
    api.http.delete(f"/v1/jobs/{job}").raise_for_status()
    eventually(lambda: not query(postgres, "select 1 from dbos.workflow_status where workflow_uuid = %s", f"{job}-0"))
    assert api.result(api.submit(small_file, QUICK))
    logged = api.log.read_text()[start:]
    assert f"job {job} stopped here" in logged
    assert "Traceback" not in logged
    assert "ERROR" not in logged


def test_sigterm_on_a_silent_link_exits_keeps_the_parts_and_is_no_crash(api, postgres, relay, beams_file):
    job = api.submit(beams_file, {"pso": {"iterations": 400, "early_stop": False}})
    folder = api.folder / "data/jobs" / job
    parts = eventually(lambda: {path: path.stat().st_mtime_ns for path in folder.glob("parts-*/[0-9].h5")})
    children = api.children()
    relay.silence()
    api.process.terminate()
    assert api.process.wait(60) == 0
    eventually(lambda: not any(map(alive, children)))
    relay.restore()
    api.start()
    eventually(lambda: history(postgres, job) == ("running", 2, 0))
    assert {path: path.stat().st_mtime_ns for path in parts} == parts
    api.http.delete(f"/v1/jobs/{job}").raise_for_status()


def test_ctrl_break_stops_the_service_where_it_exists(monkeypatch):
    handlers = {}
    stopping = threading.Event()
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    monkeypatch.setattr(shutdown.Shutdown, "_exit_when_overdue", lambda _: None)  # it would end the tests
    shutdown.Shutdown(stopping).listen()
    handlers[21](21, None)
    assert stopping.is_set()
