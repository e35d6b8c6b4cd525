"""Kernels run, and come from the cache, where it cannot be written. A damaged cache is rebuilt."""

import os
import subprocess
import sys

import pytest

# Permissions do not stop root, so the script refuses numba's writes as the system would.
SCRIPT = """
import errno
import sys

from numba.core import caching
from nf2ff.utils.compiled import kernel

def refuse(*_):
    raise OSError(getattr(errno, sys.argv[1]), "cannot write")

if sys.argv[1] == "EROFS":
    caching._CacheLocator.ensure_cache_path = refuse
if sys.argv[1] == "ENOSPC":
    caching.IndexDataCacheFile._open_for_write = refuse

@kernel("int64(int64)")
def double(value):
    return 2 * value

print(double(21), "cached" if double._cache_hits else "compiled")
"""


def run(folder, fault="none"):
    if not (folder / "script.py").exists():
        (folder / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    return subprocess.check_output([sys.executable, "script.py", fault], cwd=folder, env=environment, text=True).strip()


def test_kernels_run_with_no_writable_cache_and_come_from_a_readable_one(tmp_path):
    assert run(tmp_path, "EROFS") == "42 compiled"
    assert run(tmp_path, "ENOSPC") == "42 compiled"
    assert not list(tmp_path.rglob("script.*.nbc"))
    assert run(tmp_path) == "42 compiled"
    assert run(tmp_path, "EROFS") == "42 cached"


def test_kernels_are_kept_in_the_next_folder_that_can_be_written(tmp_path):
    (tmp_path / "kernels").write_text("a file is in the way")
    assert run(tmp_path) == "42 compiled"
    assert run(tmp_path) == "42 cached"


def zeros_in_the_middle(content):
    middle = len(content) // 2
    return content[:middle] + bytes(64) + content[middle + 64 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: bytes(len(content))),
        ("nbc", lambda content: content[:100]),
        ("nbc", zeros_in_the_middle),
    ],
    ids=["empty index", "index of zeros", "short code", "zeros in the code"],
)
def test_a_damaged_file_is_rebuilt(tmp_path, suffix, damage):
    assert run(tmp_path) == "42 compiled"
    (path,) = tmp_path.rglob(f"script.*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert run(tmp_path) == "42 compiled"
    assert run(tmp_path) == "42 cached"


def test_an_index_that_points_at_older_code_is_not_believed(tmp_path):
    assert run(tmp_path) == "42 compiled"
    (path,) = tmp_path.rglob("script.*.nbc")
    older_code = path.read_bytes()
    (tmp_path / "script.py").write_text(SCRIPT.replace("2 * value", "10 * value"))
    assert run(tmp_path) == "210 compiled"
    path.write_bytes(older_code)  # the new index reached the disk, and the new code did not
    assert run(tmp_path) == "210 compiled"
