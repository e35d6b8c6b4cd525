"""What a running job says of its progress."""

import json
import shutil
from types import SimpleNamespace

from nf2ff.progress import Progress
from nf2ff_api.queue import recorder
from nf2ff_api.sandbox.job_tasks import Attempt, run_transform
from running import eventually


def test_the_time_left_counts_down_between_reports_and_goes_when_it_has_run_out(monkeypatch):
    clock = SimpleNamespace(now=1000)
    monkeypatch.setattr(recorder, "time", SimpleNamespace(monotonic=lambda: clock.now))
    written = []

    def advance(job, percent, message, cost_db):
        written.append((percent, message))
        return True

    store = SimpleNamespace(advance=advance, holds=lambda job: True)
    with recorder.ProgressRecorder(store, job=None) as recording:
        recording.update(Progress(0.5, "Fitting", seconds_left=600))
        eventually(lambda: len(written) == 1)
        clock.now += 420
        eventually(lambda: len(written) == 2)
        clock.now += 200
        eventually(lambda: len(written) == 3)
    assert written == [(50, "Fitting; about 10 min left"), (50, "Fitting; about 3 min left"), (50, "Fitting")]


def test_a_job_gives_no_estimate_for_writing_its_result(beams_file, tmp_path):
    shutil.copyfile(beams_file, tmp_path / "input-0")
    reports = []
    run_transform(Attempt(tmp_path, json.dumps({"solver": "pws"}), tmp_path / "result", max_threads=1), reports.append)
    assert reports[-1] == Progress(1, "Writing the result")
