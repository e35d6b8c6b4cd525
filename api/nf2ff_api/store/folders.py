"""The data directory. No part of a path here comes from a client.

::

    incoming/<id>/            an upload that has not been accepted yet, or a download that is being made
    jobs/<id>/
        input-0, input-1 ...  the uploaded files
        result-<attempt>.*    the result, as .json and for a transform also as .h5
        parts-<version>/      the patterns that are finished, until the job ends
        stopped-<attempt>     left by an orderly stop that the database did not hear of
    workers/                  one lock for each running process
"""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nf2ff import __version__
from nf2ff.utils.files import flush, flush_directory

#: No room on the disk, or none in the user's quota.
FULL_DISK_ERRNOS = (errno.ENOSPC, errno.EDQUOT)
DISK_FULL = "The service's disk is full; free some space or delete old jobs."
#: An upload that has not changed for so long belongs to no live request, on this node or on another.
ABANDONED_SECONDS = 24 * 3600
#: Windows refuses to remove a file that a dying solver still has open. So many tries give that solver time to go.
REMOVE_TRIES = 10
#: The pause between those tries.
REMOVE_PAUSE_SECONDS = 0.2


class Folders:
    """The paths in a data directory, which is created if need be."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.incoming = self.root / "incoming"
        self.jobs = self.root / "jobs"
        self.workers = self.root / "workers"
        for folder in (self.incoming, self.jobs, self.workers):
            folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder that is removed unless accepted. Its name is the id that its job would get."""
        folder = self.incoming / uuid.uuid4().hex
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def accept(self, upload: Path) -> None:
        """Make a scratch folder a job's folder. Once this returns, its files survive a power cut."""
        for path in upload.iterdir():
            flush(path)
        flush_directory(upload)
        upload.rename(self.of(upload.name))
        flush_directory(self.jobs)

    def of(self, job_id: str) -> Path:
        """A job's folder."""
        return self.jobs / job_id

    def result(self, job_id: str, attempt: int) -> Path:
        """The path of an attempt's result, without a suffix."""
        return self.of(job_id) / f"result-{attempt}"

    def stop_mark(self, job_id: str, attempt: int) -> Path:
        """The file that tells the next attempt that this one ended in good order, if the database was not told."""
        return self.of(job_id) / f"stopped-{attempt}"

    def remove(self, job_id: str) -> None:
        """Remove a job's folder, if it exists."""
        for _ in range(REMOVE_TRIES):
            shutil.rmtree(self.of(job_id), ignore_errors=True)
            if not self.of(job_id).exists():
                return
            time.sleep(REMOVE_PAUSE_SECONDS)

    def remove_parts(self, job_id: str) -> None:
        """Remove a job's parts, of every version."""
        with suppress(OSError):  # the job may be deleted meanwhile
            for folder in self.of(job_id).glob("parts-*"):
                shutil.rmtree(folder, ignore_errors=True)

    def remove_leftovers(self, job_id: str, served_attempt: int | None) -> None:
        """Remove the parts and drafts of a job that has ended, and any result but that of `served_attempt`."""
        self.remove_parts(job_id)
        served = None if served_attempt is None else self.result(job_id, served_attempt)
        with suppress(OSError):  # the job may be deleted meanwhile
            for path in [*self.of(job_id).glob("result-*"), *self.of(job_id).glob(".*.part")]:
                if path.with_suffix("") != served:
                    path.unlink(missing_ok=True)

    def remove_abandoned_uploads(self) -> None:
        """Remove what a killed process was receiving."""
        for upload in self.incoming.iterdir():
            with suppress(OSError):
                last_change = max(path.stat().st_mtime for path in (upload, *upload.iterdir()))
                if time.time() - last_change > ABANDONED_SECONDS:
                    shutil.rmtree(upload)


def parts_folder(folder: Path) -> Path:
    """Where a job keeps its parts. Another version's patterns may differ, and one result must not mix them."""
    return folder / f"parts-{__version__}"


def input_path(folder: Path, index: int) -> Path:
    """Where a job's or an upload's folder keeps the file of this number, from 0."""
    return folder / f"input-{index}"


def input_paths(folder: Path) -> list[Path]:
    """The uploaded files, in order. Sorting by name is enough, as there are fewer than ten."""
    return sorted(folder.glob("input-*"))


def failure_message(error: OSError) -> str:
    """What a client is told of an error in the data directory. It names no path."""
    return f"The service could not use its data directory: {os.strerror(error.errno or errno.EIO)}."
