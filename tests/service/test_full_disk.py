"""What a client is told when the disk is full, and how room is made."""

import errno
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from starlette.requests import Request

from nf2ff.utils.files import atomic
from nf2ff_api.http import problems
from nf2ff_api.node import Node
from nf2ff_api.sandbox import child
from nf2ff_api.sandbox.messages import DiskFull
from nf2ff_api.sandbox.write_errors import FULL_DISK_EXIT_CODE
from nf2ff_api.store.folders import DISK_FULL, Folders
from postgres import needs_postgres, temporary_postgres
from running import Server, anonymous, eventually
from small_disk import SmallDisk, can_mount

QUICK = {"solver": "pws"}


def fill_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device", "/secret/path")


def test_a_failed_write_leaves_the_old_file_and_no_debris(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(OSError, match="No space"), atomic(path) as draft:
        fill_disk(draft.write_text("half"))
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("result.json", "old")]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_job_that_cannot_write_says_why():
    outcome = child.outcome_of(lambda progress: Path("/dev/full").write_text("result"), progress=print)
    assert outcome == DiskFull()


def test_an_upload_that_cannot_be_stored_is_a_507():
    request = Request({"type": "http", "method": "POST", "path": "/v1/jobs", "headers": []})
    with pytest.raises(OSError, match="No space") as raised:
        fill_disk()
    reply = problems.translate(request, raised.value)
    assert reply.status_code == 507
    assert b"disk is full" in reply.body
    assert b"secret" not in reply.body


def test_deleting_a_job_makes_room_for_its_own_record(tmp_path):
    folders = Folders(tmp_path)
    folders.of("old").mkdir()

    def remove(job_id):
        if folders.of(job_id).exists():
            raise sa.exc.OperationalError("DELETE", {}, Exception("database or disk is full"))
        return SimpleNamespace(id=job_id)

    forgotten = []
    delivery = SimpleNamespace(forget=forgotten.append)
    store = SimpleNamespace(remove=remove)
    Node.delete(SimpleNamespace(folders=folders, store=store, delivery=delivery), "old")
    assert [job.id for job in forgotten] == ["old"]


@pytest.fixture
def disk():
    if not can_mount():
        pytest.skip("cannot mount a file system")
    # Not under tmp_path, which PostgreSQL's user cannot enter.
    with tempfile.TemporaryDirectory() as folder, SmallDisk(Path(folder, "data"), megabytes=32) as mounted:
        yield mounted


def test_uploads_exports_and_solves_fail_clearly_and_work_again_with_room(disk, small_file):
    with Server(disk.path.parent) as server:
        kept, spare = (server.submit(small_file, QUICK) for _ in range(2))
        expected = server.result(kept)
        assert server.result(spare)
        routes = ["results?format=csv", "results?format=h5&frequency_index=0", "plot?format=pdf"]
        exports = [f"/v1/jobs/{kept}/{route}" for route in routes]
        with disk.full(but_for_bytes=8192):  # a write that fails half way is the harder case
            for reply in (server.post(small_file), *map(server.http.get, exports)):
                assert (reply.status_code, reply.json()["detail"]) == (507, DISK_FULL), reply.url
            assert server.result(kept) == expected
        with disk.full():
            server.http.delete(f"/v1/jobs/{spare}").raise_for_status()

        (solver,) = server.solvers()
        solver.suspend()
        failed = server.submit(small_file, QUICK)
        with disk.full(but_for_bytes=100_000):  # enough for the job's record, but not for its result
            solver.resume()
            eventually(
                lambda: any(line in server.log.read_text() for line in (f"{failed} failed", f"{failed} is wait"))
            )
        assert "disk is full" in server.ended(failed)["message"]

        again = server.http.post(f"/v1/jobs/{failed}/rerun").json()["id"]
        assert anonymous(server.result(again)) == anonymous(expected)
        assert [server.http.get(export).status_code for export in exports] == [200] * 3
        eventually(lambda: not list((disk.path / "incoming").iterdir()))
        assert [path.name for path in (disk.path / "jobs" / failed).iterdir()] == ["input-0"]


@needs_postgres
def test_postgresql_with_no_room_refuses_new_jobs_and_ends_the_accepted_ones_later(disk, tmp_path, small_file):
    with temporary_postgres() as database:
        database.keep_tables_on(disk)
        with Server(tmp_path, database_url=database.url, database_timeout_seconds=3) as server:
            accepted = [server.submit(small_file, QUICK)]
            expected = anonymous(server.result(accepted[0]))
            with disk.full():
                # Until the table needs another page, which long names bring about sooner.
                while (reply := server.post(small_file, QUICK, name="long" * 60)).is_success:
                    accepted.append(reply.json()["id"])
                assert (reply.status_code, reply.json()["detail"]) == (507, DISK_FULL)
            accepted.append(server.submit(small_file, QUICK))
            assert all(anonymous(server.result(job)) == expected for job in accepted)
            eventually(lambda: {path.name for path in (tmp_path / "data/jobs").iterdir()} == set(accepted))


def test_a_start_on_a_full_disk_says_so(disk):
    with disk.full(), pytest.raises(AssertionError, match=r"^Error: The disk that holds .* is full"):
        Server(disk.path.parent, workers=0).start()


BRIEFLY_FULL = """
import h5py
from pathlib import Path
from nf2ff_api.sandbox import write_errors

write_errors.watch_destructors()
with h5py.File("result.h5", "w") as file:
    file["currents"] = [1.0] * 4000
    Path("ballast").write_bytes(b"")
"""


def test_a_write_that_hdf5_drops_ends_the_process_though_there_is_room_a_moment_later(disk):
    with disk.full(but_for_bytes=8192):
        done = subprocess.run([sys.executable, "-c", BRIEFLY_FULL], cwd=disk.path, capture_output=True, check=False)
    assert done.returncode == FULL_DISK_EXIT_CODE
