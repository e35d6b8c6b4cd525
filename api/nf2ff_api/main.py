"""What `nf2ff serve` and `nf2ff worker` run."""

import logging
import shutil
import socket
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

import sqlalchemy as sa
import uvicorn

from nf2ff.errors import InputError, Nf2ffError
from nf2ff_api.app import create_app
from nf2ff_api.http import access
from nf2ff_api.node import Node
from nf2ff_api.settings import MEGABYTE, Settings, load
from nf2ff_api.shutdown import Shutdown
from nf2ff_api.store.database import cause

log = logging.getLogger("nf2ff")

#: Sandbox processes that check submissions, and as many again for downloads. With two, one slow task holds up no other.
READERS = 2
#: How long requests that are under way get to end. The node's clean-up must also fit in `shutdown.STOP_SECONDS`.
DRAIN_SECONDS = 5
#: How often a worker's main thread wakes, since Windows cannot interrupt an endless wait.
WAKE_SECONDS = 0.5
#: With less room than this, a start that fails is put down to the disk. SQLite may report only an I/O error.
LEAST_FREE_BYTES = MEGABYTE


def serve(**flags: Any) -> None:
    """Answer HTTP requests and run jobs, until a signal asks the process to stop.

    Parameters
    ----------
    **flags
        Fields of `Settings`. Those that are not None win over the environment.

    Raises
    ------
    Nf2ffError
        If a setting is invalid or leaves the service unprotected, the port is taken, or the store cannot be opened.
    """
    settings = _configure(flags)
    access.require_protection(settings)
    with _listen(settings.host, settings.port) as listener, _open(settings, READERS) as node:
        config = uvicorn.Config(
            create_app(node),
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=DRAIN_SECONDS,
            server_header=False,
        )
        log.info("listening on http://%s:%d, with data in %s", settings.host, settings.port, node.folders.root)
        access.warn_if_open_to_all(settings)
        # uvicorn raises the signal again once it has stopped, which would skip the node's clean-up.
        shutdown = Shutdown(node.stopping)
        shutdown.listen()
        _Server(config, shutdown).run([listener])


def work(**flags: Any) -> None:
    """Run jobs from the store that a server shares, until a signal asks the process to stop.

    It takes the same flags as `serve`, and listens on no port.
    """
    settings = _configure(flags)
    if settings.workers == 0:
        raise InputError("A worker needs at least one solver process: set --workers.")
    with _open(settings, readers=0) as node:
        Shutdown(node.stopping).listen()
        while not node.stopping.wait(WAKE_SECONDS):
            pass


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, shutdown: Shutdown) -> None:
        super().__init__(config)
        self._shutdown = shutdown

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._shutdown.begin()  # ends long polls, which would hold up the shutdown
        super().handle_exit(sig, frame)


def _configure(flags: dict[str, Any]) -> Settings:
    settings = load(**flags)
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    log.setLevel(settings.log_level.upper())
    return settings


def _listen(host: str, port: int) -> socket.socket:
    """Before anything else starts, so that a taken port stops no running job."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise Nf2ffError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
    # Connections inherit this; asyncio sets it only on sockets that name their protocol.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _open(settings: Settings, readers: int) -> Iterator[Node]:
    with ExitStack() as stack:
        try:
            node = stack.enter_context(Node(settings, readers))
        except (sa.exc.DBAPIError, sqlite3.Error) as error:
            _refuse_full_disk(settings.data_dir)
            raise Nf2ffError(f"The job database cannot be opened: {cause(error)}") from None
        yield node


def _refuse_full_disk(data_dir: Path) -> None:
    if shutil.disk_usage(data_dir).free < LEAST_FREE_BYTES:
        raise Nf2ffError(f"The disk that holds {data_dir} is full. Free a few megabytes, and start again.") from None
