"""Opening the job database on SQLite or PostgreSQL, and telling its errors apart."""

import logging
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from nf2ff.errors import InputError
from nf2ff_api.settings import Settings
from nf2ff_api.store import migrations
from nf2ff_api.store.postgres import guard_text, patience, postgres_engine
from nf2ff_api.store.tables import STORE_VERSION, store_version

log = logging.getLogger("nf2ff")

#: How long SQLite waits for another process's write.
BUSY_SECONDS = 30
#: The pause between tries where SQLite does not wait by itself. The other process needs only a moment.
BUSY_RETRY_SECONDS = 0.05
#: The connections to SQLite that stay open. More are opened on demand, so no request waits for one.
SQLITE_POOL_SIZE = 20
#: How long a migration's statement, or the wait for another process's migration, may take on PostgreSQL.
SETUP_SECONDS = 600
#: Errors that may pass: a lost link, a deadline, a server that is restarting, read-only or full.
OUTAGES = (sa.exc.OperationalError, sa.exc.InternalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
URL_EXAMPLE = "postgresql://user:password@host/database"
#: The key of PostgreSQL's advisory lock on migrations: "nf2f" in ASCII.
_SETUP_LOCK = 0x6E66_3266


def url_of(settings: Settings, sqlite_name: str) -> sa.URL:
    """The shared PostgreSQL database if one is set, or else a SQLite file in the data directory."""
    if settings.database_url is None:
        path = settings.data_dir.resolve() / sqlite_name
        _use_write_ahead_log(path)
        return sa.URL.create("sqlite", database=str(path))
    try:
        url = sa.make_url(settings.database_url.get_secret_value())
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f"NF2FF_DATABASE_URL must look like {URL_EXAMPLE}.")
    if not url.database:
        raise InputError(f"NF2FF_DATABASE_URL names no database. It must look like {URL_EXAMPLE}.")
    return url.set(drivername="postgresql+psycopg")


def _use_write_ahead_log(path: Path) -> None:
    """So that polling never waits for a writer."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            with closing(sqlite3.connect(path, timeout=BUSY_SECONDS)) as connection:
                connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            # When two processes make this change at once, SQLite fails one of them without waiting.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(BUSY_RETRY_SECONDS)


def engine_for(url: sa.URL, settings: Settings, *, retry_until: threading.Event | None = None) -> sa.Engine:
    """An engine on which no wait is endless.

    With `retry_until`, a failed connection to PostgreSQL is tried again until that event is set.
    """
    if url.get_backend_name() == "sqlite":
        return sa.create_engine(
            url, connect_args={"timeout": BUSY_SECONDS}, pool_size=SQLITE_POOL_SIZE, max_overflow=-1
        )
    return postgres_engine(url, settings.database_timeout_seconds, retry_until)


def open_store(settings: Settings) -> sa.Engine:
    """Create or upgrade the store as needed, in one transaction: a failure leaves it as it was.

    Raises an `InputError` if the database's URL is malformed, or a newer release has written the store.
    """
    url = url_of(settings, "jobs.sqlite")
    engine = engine_for(url, settings)
    try:
        if not _is_current(engine):
            with patience(SETUP_SECONDS), engine.begin() as connection:
                _lock_for_setup(connection)
                _bring_up_to_date(connection, settings.data_dir)
        if url.get_backend_name() != "sqlite":
            guard_text(engine)
    except BaseException:
        engine.dispose()
        raise
    return engine


def _is_current(engine: sa.Engine) -> bool:
    """Asked without the set-up lock, which a node that vanished would hold for minutes."""
    with engine.connect() as connection:
        if not sa.inspect(connection).has_table(store_version.name):
            return False
        return connection.scalar(sa.select(store_version.c.version)) == STORE_VERSION


def _lock_for_setup(connection: sa.Connection) -> None:
    """Several processes may start at once. The first does the work, and the others then find it done."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SETUP_LOCK)))


def _bring_up_to_date(connection: sa.Connection, data_dir: Path) -> None:
    store_version.create(connection, checkfirst=True)
    version = connection.scalar(sa.select(store_version.c.version))
    if version == STORE_VERSION:
        return
    if version is not None and version > STORE_VERSION:
        raise InputError(
            f"The job store has version {version}, from a newer nf2ff; this one reads up to {STORE_VERSION}. "
            "Upgrade nf2ff, or restore a backup of the store."
        )
    if version is not None:
        log.info("upgrading the job store from version %d to %d", version, STORE_VERSION)
    migrations.upgrade(connection, version, STORE_VERSION, data_dir)
    connection.execute(store_version.delete())
    connection.execute(store_version.insert().values(version=STORE_VERSION))


def cause(error: Exception) -> str:
    """An error's cause in one line, without the statement and its parameters."""
    reason = error.orig if isinstance(error, sa.exc.DBAPIError) else error
    return str(reason).partition("\n")[0]


def is_full(error: sa.exc.DBAPIError) -> bool:
    """Whether SQLite or PostgreSQL failed for lack of disk space."""
    return "disk is full" in str(error.orig) or "No space left" in str(error.orig)
