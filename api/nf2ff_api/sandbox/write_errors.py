"""Failed writes inside a sandbox process, which libraries hide in several ways."""

import os
import re
import sys
from collections.abc import Iterator
from typing import Any

from nf2ff_api.store.folders import FULL_DISK_ERRNOS

#: How a sandbox process that had to end at once tells its parent that the disk is full.
FULL_DISK_EXIT_CODE = 28
#: HDF5 gives the system's error only in its message.
HDF5_WRITE_ERROR = re.compile(r"file write failed.*?errno = (\d+)", re.DOTALL)


def is_full_disk(error: BaseException) -> bool:
    """Also if a library's clean-up then raised another error, as matplotlib's does for a PDF."""
    return any(isinstance(link, OSError) and link.errno in FULL_DISK_ERRNOS for link in _chain(error))


def exit_if_hdf5_could_not_write(error: BaseException | None) -> None:
    """HDF5 is unusable after a failed write, and would crash this task or a later one."""
    for link in _chain(error):
        found = HDF5_WRITE_ERROR.search(str(link))
        if found and isinstance(link, OSError | RuntimeError):
            os._exit(FULL_DISK_EXIT_CODE if int(found[1]) in FULL_DISK_ERRNOS else 1)


def watch_destructors() -> None:
    """HDF5 writes a small dataset when it is freed. h5py cannot raise an error there, so the task would go on."""

    def hook(unraisable: Any) -> None:
        exit_if_hdf5_could_not_write(unraisable.exc_value)
        sys.__unraisablehook__(unraisable)

    sys.unraisablehook = hook


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__
