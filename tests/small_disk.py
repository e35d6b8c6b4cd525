"""A small file system in memory that can really be filled. Mounting one needs Linux, and root."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path


class SmallDisk:
    """As a context, a disk of its own at `path`."""

    def __init__(self, path, megabytes):
        self.path = path
        self.megabytes = megabytes

    def __enter__(self):
        self.path.mkdir(exist_ok=True)
        command = ["mount", "-t", "tmpfs", "-o", f"size={self.megabytes}m", "tmpfs", self.path]
        subprocess.run(command, check=True, capture_output=True)
        return self

    def __exit__(self, *_):
        # Lazily, since a killed service's children may still have files open.
        subprocess.run(["umount", "--lazy", self.path], check=True)

    @contextmanager
    def full(self, but_for_bytes=0):
        ballast = self.path / "ballast"
        try:
            with suppress(OSError), ballast.open("wb", buffering=0) as file:
                while True:
                    file.write(bytes(2**20))
            os.truncate(ballast, ballast.stat().st_size - but_for_bytes)
            yield
        finally:
            ballast.unlink()


@cache
def can_mount():
    if not shutil.which("mount"):
        return False
    with tempfile.TemporaryDirectory() as folder, suppress(subprocess.CalledProcessError), SmallDisk(Path(folder), 1):
        return True
    return False
