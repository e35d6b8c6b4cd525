"""A throw-away PostgreSQL server on loopback, from the binaries that the machine has installed."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from running import free_port


def binaries():
    """The folder of PostgreSQL's programs, or None if it is not installed. Debian keeps them off the path."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debian[-1] if debian else shutil.which("initdb")
    return Path(initdb).parent if initdb else None


_MAY_SKIP = binaries() is None and not os.environ.get("CI")
needs_postgres = pytest.mark.skipif(_MAY_SKIP, reason="PostgreSQL is not installed")


def url_at(port):
    return f"postgresql://nf2ff@127.0.0.1:{port}/postgres"


class Postgres:
    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.url = url_at(self.port)
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        if self.user:
            shutil.chown(folder, self.user)
        self._run("initdb", "--username=nf2ff", "--auth=trust", "--encoding=UTF8", "--no-sync")

    def _run(self, program, *arguments):
        command = [binaries() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def control(self, action):
        """Start, stop or restart the server, and wait until that is done."""
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "--wait", "--mode=fast", "-l", self.folder / "log", "-o", options, action)

    def keep_tables_on(self, disk):
        """Put new tables on a `SmallDisk`. The write-ahead log stays: with no room for that, PostgreSQL stops."""
        tables = disk.path / "tables"
        tables.mkdir()
        if self.user:
            disk.path.parent.chmod(0o711)
            shutil.chown(tables, self.user)
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"create tablespace small location '{tables}'")
            connection.execute("alter database postgres set default_tablespace = small")


@contextmanager
def temporary_postgres():
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(Path(folder))
        server.control("start")
        try:
            yield server
        finally:
            server.control("stop")
