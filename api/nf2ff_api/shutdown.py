"""Stopping on a signal, in a limited time whatever the database does."""

import logging
import os
import signal
import threading
import time

log = logging.getLogger("nf2ff")

#: Under the ten seconds that Docker waits before it kills.
STOP_SECONDS = 8
#: SIGBREAK is Ctrl+Break, which only Windows has.
SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")


class Shutdown:
    def __init__(self, stopping: threading.Event) -> None:
        self._stopping = stopping
        self._asked = threading.Event()

    def listen(self) -> None:
        threading.Thread(target=self._exit_when_overdue, daemon=True).start()
        for name in SIGNALS:
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), lambda *_: self.begin())

    def begin(self) -> None:
        self._asked.set()
        self._stopping.set()

    def _exit_when_overdue(self) -> None:
        """DBOS retries a write for ever, in threads that Python waits for. Solvers end when their parent does."""
        self._asked.wait()
        time.sleep(STOP_SECONDS)
        log.warning("still waiting for the database or a request after %d s; exiting, with no job lost", STOP_SECONDS)
        os._exit(0)
