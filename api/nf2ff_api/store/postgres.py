"""What PostgreSQL needs: a deadline on every wait, and a check of text that its encoding may lack."""

import logging
import math
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import psycopg
import sqlalchemy as sa

from nf2ff.errors import InputError

log = logging.getLogger("nf2ff")

#: The server's limits, as shares of the client's deadline. In this order, a vanished client's locks are freed
#: before another gives up on them, and the server has dropped a transaction by the time that its client gives up.
SERVER_LIMITS = {"idle_in_transaction_session_timeout": 0.5, "lock_timeout": 0.7, "statement_timeout": 0.8}
#: The pause between tries at a database that is away. It is short so that work resumes as soon as the database does.
RETRY_SECONDS = 0.2
#: The connections that each engine keeps open. More would serve more requests at once, but a server takes only so many.
POOL_SIZE = 10

Connect = Callable[[], psycopg.Connection[Any]]

REMEDY = "Move the jobs to a database that was created with ENCODING 'UTF8'."


class _Patience(threading.local):
    #: The least deadline of this thread's exchanges.
    seconds: float = 0


_patience = _Patience()


@contextmanager
def patience(seconds: float) -> Iterator[None]:
    """Lengthen the deadlines on the connections that this thread takes meanwhile, as a migration needs."""
    _patience.seconds = seconds
    try:
        yield
    finally:
        _patience.seconds = 0


class _Connection(psycopg.Connection[Any]):
    """Gives up on a silent server. TCP's own timeouts would not: a stuck proxy still acknowledges every packet."""

    #: The deadline of each exchange, for a thread with no `patience`.
    usual_seconds: float
    #: The deadline from which the server's limits were last set.
    _limited_to: float | None = None

    @property
    def seconds(self) -> float:
        """The deadline of each exchange, for this thread."""
        return max(self.usual_seconds, _patience.seconds)

    def set_server_limits(self) -> None:
        """Bring them into line with `seconds`. Not as start-up options, which would replace those of the URL."""
        if self._limited_to == self.seconds:
            return
        statements = [f"SET {name} = {round(1000 * share * self.seconds)}" for name, share in SERVER_LIMITS.items()]
        self.autocommit = True
        self.execute("; ".join(statements))
        self.autocommit = False
        self._limited_to = self.seconds

    def wait(self, gen: Any, *arguments: Any, **keywords: Any) -> Any:
        """psycopg waits here for every statement, commit and rollback."""
        try:
            return super().wait(_until(time.monotonic() + self.seconds, gen), *arguments, **keywords)
        except TimeoutError:
            self.close()  # which tells SQLAlchemy and DBOS that the connection is lost
            raise psycopg.OperationalError(f"the database gave no answer in {self.seconds:g} s") from None


def _until(deadline: float, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """Pass on the steps of an exchange. From 3.2.11, psycopg resumes it ten times a second even if nothing is ready."""
    try:
        awaited = next(exchange)
        while True:
            ready = yield awaited
            if not ready and time.monotonic() > deadline:
                raise TimeoutError
            awaited = exchange.send(ready)
    except StopIteration as end:
        return end.value


def _connect(parameters: dict[str, Any], seconds: float) -> _Connection:
    connection = _Connection.connect(**parameters)
    connection.usual_seconds = seconds
    try:
        # Such a database keeps UTF-8 as it is given. Left to that encoding, psycopg would return bytes.
        if connection.info.parameter_status("client_encoding") == "SQL_ASCII":
            connection.execute("SET client_encoding = 'UTF8'")
            connection.commit()
        connection.set_server_limits()
    except BaseException:
        connection.close()
        raise
    return connection


class _FailFast:
    """Once the server is silent, one caller at a time waits for it, so that requests do not queue for threads."""

    def __init__(self) -> None:
        self._silent = False
        self._trying = threading.Lock()

    def __call__(self, connect: Connect) -> psycopg.Connection[Any]:
        is_first = self._trying.acquire(blocking=False)
        if self._silent and not is_first:
            raise psycopg.OperationalError("the database is not answering")
        try:
            connection = connect()
        except psycopg.Error as error:
            self._silent = isinstance(error, psycopg.errors.ConnectionTimeout)
            raise
        finally:
            if is_first:
                self._trying.release()
        self._silent = False
        return connection


def _keep_trying(stopping: threading.Event, connect: Connect) -> psycopg.Connection[Any]:
    warned = False
    while True:
        try:
            return connect()
        except psycopg.OperationalError as error:
            if not warned:
                log.warning("the queue is waiting for the database: %s", str(error).partition("\n")[0])
            warned = True
            if stopping.wait(RETRY_SECONDS):
                raise


def postgres_engine(url: sa.URL, seconds: float, retry_until: threading.Event | None = None) -> sa.Engine:
    """An engine with this deadline on connecting, and on each statement, commit and rollback.

    With `retry_until`, a failed connection is tried again until that event is set. Without, it fails at once.
    """
    engine = sa.create_engine(
        url,
        connect_args={"connect_timeout": math.ceil(seconds)},
        pool_pre_ping=True,
        pool_size=POOL_SIZE,
        pool_timeout=seconds,
    )
    policy = _FailFast() if retry_until is None else partial(_keep_trying, retry_until)

    @sa.event.listens_for(engine, "do_connect")
    def connect(dialect: Any, record: Any, arguments: Any, parameters: dict[str, Any]) -> psycopg.Connection[Any]:
        return policy(partial(_connect, parameters, seconds))

    @sa.event.listens_for(engine, "checkout")
    def follow_patience(connection: _Connection, *_: Any) -> None:
        connection.set_server_limits()

    return engine


def guard_text(engine: sa.Engine) -> None:
    """If the database's encoding lacks some characters, as LATIN1 does, warn, and check each statement from now on."""
    with engine.connect() as connection:
        name = connection.exec_driver_sql("SHOW client_encoding").scalar()
    if name == "UTF8":
        return
    log.warning("the job database's encoding is %s, so it refuses names with other characters. %s", name, REMEDY)

    @sa.event.listens_for(engine, "before_cursor_execute", retval=True)
    def check(connection: Any, cursor: Any, statement: str, parameters: dict[str, Any], *_: Any) -> tuple[str, Any]:
        codec = cursor.connection.info.encoding
        if "message" in parameters:  # a job must be able to end, whatever it has to say
            parameters = parameters | {"message": parameters["message"].encode(codec, "replace").decode(codec)}
        try:
            "".join(value for value in parameters.values() if isinstance(value, str)).encode(codec)
        except UnicodeEncodeError as error:
            character = error.object[error.start]
            raise InputError(f"The job database's encoding, {name}, has no character '{character}'. {REMEDY}") from None
        return statement, parameters
