import psutil
import psycopg
from typer.testing import CliRunner

import nf2ff
from nf2ff.cli.commands import app
from nf2ff_api.settings import Settings
from nf2ff_api.store.database import open_store
from nf2ff_api.store.jobs import Store
from postgres import needs_postgres, temporary_postgres
from running import ENDLESS, Server, Worker, anonymous, eventually

pytestmark = needs_postgres

QUICK = {"solver": "pws"}
DEADLINES = {"database_timeout_seconds": 1, "worker_timeout_seconds": 3}


def new_database(postgres, name, encoding="UTF8"):
    with psycopg.connect(postgres.url, autocommit=True) as connection:
        connection.execute(f"create database {name} encoding '{encoding}' locale 'C' template template0")
    return postgres.url.removesuffix("postgres") + name


def test_nodes_share_a_queue_and_outlive_workers_and_the_database(tmp_path, small_file):
    expected = anonymous(nf2ff.transform(small_file))
    with temporary_postgres() as database:
        shared = {"database_url": database.url, "worker_timeout_seconds": 3}
        with Server(tmp_path, workers=0, **shared) as api, Worker(tmp_path, **shared) as first:
            job = api.submit(small_file, ENDLESS)
            api.solving(job)
            with Server(tmp_path, **shared) as second:
                assert anonymous(api.result(second.submit(small_file))) == expected

                # A worker that only seemed dead must give the job up when it wakes.
                psutil.Process(first.process.pid).suspend()
                eventually(lambda: f"job {job} started, attempt 2" in second.log.read_text())
                psutil.Process(first.process.pid).resume()
                eventually(lambda: f"job {job} stopped here" in first.log.read_text())
            eventually(lambda: f"job {job} started, attempt 3" in first.log.read_text())

            database.control("stop")
            assert api.http.get("/healthz").json()["detail"] == "The job database cannot be reached."
            database.control("start")
            assert api.http.post(f"/v1/jobs/{job}/cancel").json()["status"] == "dismissed"
            assert anonymous(api.result(api.submit(small_file))) == expected
    assert not list((tmp_path / "data").glob("*.sqlite"))


def test_a_first_start_does_not_wait_for_an_open_snapshot(postgres, tmp_path, small_file):
    url = new_database(postgres, "dumped")
    with psycopg.connect(url) as dump:
        dump.execute("set transaction isolation level repeatable read")
        dump.execute("select count(*) from pg_class")
        with Server(tmp_path, database_url=url) as server:
            assert server.result(server.submit(small_file, QUICK))


def test_a_start_outwaits_the_usual_deadlines(postgres, tmp_path):
    url = new_database(postgres, "locked")
    server = Server(tmp_path, workers=0, database_url=url, **DEADLINES)
    with server, psycopg.connect(url) as other, psycopg.connect(url, autocommit=True) as observer:
        server.kill()
        other.execute("lock table dbos.dbos_migrations")
        server.launch()
        long_waits = "select 1 from pg_locks where not granted and waitstart < now() - interval '2 s'"
        eventually(lambda: observer.execute(long_waits).fetchone())
        other.rollback()
        eventually(lambda: server.log.read_text().count("is ready") == 2)


def test_a_job_whose_recovery_met_a_lock_is_not_stranded(postgres, tmp_path, small_file):
    shared = {"database_url": new_database(postgres, "stranded"), **DEADLINES}
    with Server(tmp_path, workers=0, **shared) as api, Worker(tmp_path, **shared) as worker:
        job = api.submit(small_file, ENDLESS)
        api.solving(job)

        def kill_under_a_lock(notice):
            with psycopg.connect(shared["database_url"]) as other:
                other.execute("select 1 from dbos.workflow_status for update")
                worker.kill()
                notice()

        def be_given_up():
            eventually(lambda: "when recovering workflow" in api.log.read_text())
            with psycopg.connect(shared["database_url"], autocommit=True) as observer:
                eventually(lambda: observer.execute("select count(*) from nf2ff_heartbeats").fetchone() == (1,))

        def come_back():
            worker.start()
            eventually(lambda: "when recovering workflow" in worker.log.read_text())

        kill_under_a_lock(be_given_up)
        eventually(lambda: f"job {job} was stranded" in api.log.read_text())
        worker.start()
        eventually(lambda: f"job {job} started, attempt 2" in worker.log.read_text())
        api.kill()  # so that the worker is left to itself
        kill_under_a_lock(come_back)
        eventually(lambda: f"job {job} started, attempt 3" in worker.log.read_text())


def test_a_sql_ascii_database_keeps_any_name(postgres, tmp_path, small_file):
    with Server(tmp_path, database_url=new_database(postgres, "bytes", "SQL_ASCII")) as server:
        job = server.post(small_file, QUICK, name="天线 é.h5").json()["id"]
        assert server.result(job)
        (found,) = server.http.get("/v1/jobs", params={"q": "线"}).json()["jobs"]
        assert (found["label"], found["files"]) == ("天线 é.h5", ["天线 é.h5"])


def test_a_latin1_database_refuses_only_the_names_that_it_cannot_hold(postgres, tmp_path, small_file):
    url = new_database(postgres, "western", "LATIN1")
    with Server(tmp_path, database_url=url, **DEADLINES) as server:
        job = server.post(small_file, QUICK, name="cámara.h5").json()["id"]
        assert server.result(job)
        assert server.status(job)["label"] == "cámara.h5"
        for refused in (server.post(small_file, name="天线.h5"), server.http.get("/v1/jobs", params={"q": "天"})):
            assert refused.status_code == 422
            assert "LATIN1, has no character '天'" in refused.json()["detail"]
        eventually(lambda: [path.name for path in (tmp_path / "data/jobs").iterdir()] == [job])
        assert "encoding is LATIN1" in server.log.read_text()
        assert "Traceback" not in server.log.read_text()

    store = Store(open_store(Settings(data_dir=tmp_path, database_url=url)))
    store.add(id="other", kind="transform", label="", options="{}", fingerprint="")
    assert store.finish(store.claim("other", started=0), "failed", "A step of 2 λ at 60°")
    assert store.get("other").message == "A step of 2 ? at 60°"
    store.engine.dispose()


def test_a_url_must_name_its_database(postgres, tmp_path):
    environment = {"NF2FF_DATABASE_URL": postgres.url.removesuffix("/postgres")}
    refused = CliRunner().invoke(app, ["worker", "--data-dir", str(tmp_path)], env=environment)
    assert refused.exit_code == 1
    assert "names no database" in refused.stderr
