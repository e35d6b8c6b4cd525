"""Upgrading and searching the job store, alike on SQLite and on PostgreSQL."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from nf2ff import InputError
from nf2ff_api.settings import Settings
from nf2ff_api.store import database, search, tables
from nf2ff_api.store.jobs import Store
from postgres import needs_postgres, temporary_postgres
from running import Server

SAMPLE = Path(__file__).parent / "version-1"
OPEN_ON_CUE = """
from nf2ff_api import settings
from nf2ff_api.store import database
print(flush=True)
input()
database.open_store(settings.load()).dispose()
"""


@pytest.fixture(scope="module")
def postgres():
    with temporary_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=needs_postgres)])
def settings(request, tmp_path):
    (tmp_path / "data").mkdir()
    url = request.getfixturevalue("postgres").url if request.param == "postgres" else None
    return Settings(data_dir=tmp_path / "data", database_url=url)


@pytest.fixture
def engine(settings):
    """On an empty database, which it neither sets up nor upgrades."""
    if settings.database_url is None:
        return sa.create_engine(f"sqlite:///{settings.data_dir}/jobs.sqlite", poolclass=sa.NullPool)
    engine = sa.create_engine(database.url_of(settings, ""), poolclass=sa.NullPool)
    run(engine, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return engine


@pytest.fixture
def version_1(settings, engine):
    """Fills the database with a copy of the stored sample, and gives its jobs' rows."""
    shutil.copytree(SAMPLE / "jobs", settings.data_dir / "jobs")
    script = (SAMPLE / "jobs.sql").read_text()
    if settings.database_url is None:
        with closing(sqlite3.connect(settings.data_dir / "jobs.sqlite")) as store:
            store.executescript(script)
    else:
        script = script.replace("INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT", "SERIAL PRIMARY KEY")
        script = script.replace("DOUBLE", "DOUBLE PRECISION")
        run(engine, "\n".join(line for line in script.splitlines() if "sqlite_sequence" not in line))
        run(engine, "SELECT setval('nf2ff_jobs_number_seq', 4)")
    return rows(engine)


def run(engine, statement):
    with engine.begin() as connection:
        connection.exec_driver_sql(statement)


def rows(engine, table="nf2ff_jobs"):
    with engine.connect() as connection:
        return [dict(row) for row in connection.exec_driver_sql(f"SELECT * FROM {table} ORDER BY 1").mappings()]


def environment(settings):
    return {"database_url": settings.database_url.get_secret_value()} if settings.database_url else {}


def assert_current(engine):
    assert rows(engine, "nf2ff_store") == [{"version": tables.STORE_VERSION}]
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "nf2ff_revision"})
        assert context.get_current_revision() == str(tables.STORE_VERSION)
        assert compare_metadata(context, tables.metadata) == []


def test_processes_that_start_at_once_upgrade_it_once(settings, engine, version_1):
    variables = environment(settings) | {"data_dir": str(settings.data_dir)}
    env = os.environ | {f"NF2FF_{name.upper()}": value for name, value in variables.items()}
    command = [sys.executable, "-c", OPEN_ON_CUE]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ExitStack() as stack:
        processes = [stack.enter_context(subprocess.Popen(command, env=env, bufsize=0, **pipes)) for _ in range(3)]
        for process in processes:
            process.stdout.readline()
        for process in processes:
            process.stdin.write(b"\n")
        assert [process.wait() for process in processes] == [0, 0, 0]
    assert_current(engine)
    for before, after in zip(version_1, rows(engine), strict=True):
        assert before.items() <= after.items()


def test_old_jobs_are_found_and_rerun(settings, version_1, tmp_path):
    with Server(tmp_path, **environment(settings)) as server:
        found = server.http.get("/v1/jobs", params={"q": "SCAN.H5"}).json()["jobs"]
        assert [(job["name"], job["files"]) for job in found] == [(None, ["scan.h5"])] * 3
        again = server.http.post(f"/v1/jobs/{found[-1]['id']}/rerun", json={"solver": "pws"}).json()["id"]
        for job in (found[0]["id"], again):
            assert server.result(job)["inputs"][0]["name"] == "scan.h5"


def test_a_label_is_split_into_as_many_names_as_there_are_files(settings, engine, version_1):
    run(engine, "UPDATE nf2ff_jobs SET label = 'co + cross'")
    (settings.data_dir / "jobs" / version_1[0]["id"] / "input-1").touch()
    database.open_store(settings).dispose()
    files = [Store(engine).get(job["id"]).files for job in version_1]
    assert files == [["co", "cross"], ["co + cross"], [], ["co + cross"]]


def test_a_failed_upgrade_changes_nothing(settings, engine, version_1, monkeypatch):
    def fail(*_):
        raise MemoryError

    table_names = sa.inspect(engine).get_table_names()
    monkeypatch.setattr(search, "searchable", fail)
    with pytest.raises(MemoryError):
        database.open_store(settings)
    assert rows(engine) == version_1
    assert rows(engine, "nf2ff_store") == [{"version": 1}]
    assert sa.inspect(engine).get_table_names() == table_names


def test_a_newer_store_is_refused_untouched(settings, engine, version_1):
    run(engine, "UPDATE nf2ff_store SET version = 99")
    with pytest.raises(InputError, match="version 99, from a newer nf2ff"):
        database.open_store(settings)
    assert rows(engine) == version_1
    assert rows(engine, "nf2ff_store") == [{"version": 99}]


def test_a_new_store_is_searched_as_plain_text_in_any_case(settings, engine):
    database.open_store(settings).dispose()
    assert_current(engine)
    store = Store(engine)
    texts = {
        "a": ("Größe.h5", "ÜBER Антенна", "100% done"),
        "b": ("a_b.h5", "İzmir ışık", "it's\nC:\\x/y"),
        "c": ("axb.h5", None, None),
    }
    for job, (label, name, note) in texts.items():
        store.add(id=job, kind="transform", label=label, name=name, note=note, options="{}", fingerprint="")
    expected = {
        "": "cba", "GRÖSSE": "a", "u\u0308ber аНТЕННА": "a", "%": "a", "_": "b", "A_B": "b", "izmir IŞIK": "b",
        "'s c:\\": "b", "/": "b", "h5 über": "a", "h5\nüber": "a", "h5über": "", "\0": "", "none": "",
    }  # fmt: skip
    assert {text: "".join(job.id for job in store.newest(9, 99, text)) for text in expected} == expected
