"""What a release has stored must open in every later one. Add a folder for each new version; change none.

A folder is named for the version of its job store. The results in version-2 are of versions 1, 2 (beams) and 3 (no
phase).
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import nf2ff
from nf2ff.scan import readings_at
from running import Server

VERSIONS = sorted(Path(__file__).parent.glob("version-*"))


def holds(found, stored):
    """Whether a document has everything that the stored one had; it may have gained fields."""
    if isinstance(stored, dict):
        return all(holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_scans_and_results_open_whole(folder):
    paths = list(folder.glob("jobs/*/result-*.h5"))
    assert paths
    for path in paths:
        result = nf2ff.read_result(path)
        scan = nf2ff.read_scan(path.with_name("input-0"))
        assert holds(json.loads(result.model_dump_json()), json.loads(path.with_suffix(".json").read_bytes()))
        assert np.array_equal(result.frequencies[0].samples.measured["ey"], readings_at(scan, 0)["ey"])
        stored = result.frequencies[0].cuts[0]
        again = nf2ff.recut(result).frequencies[0].cuts[0]
        assert again.e_phi == pytest.approx(stored.e_phi)
        assert again.uncertainty == pytest.approx(stored.uncertainty)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_job_store_serves_its_results_and_runs_its_waiting_job(folder, tmp_path):
    shutil.copytree(folder / "jobs", tmp_path / "data/jobs")
    with closing(sqlite3.connect(tmp_path / "data/jobs.sqlite")) as store:
        store.executescript((folder / "jobs.sql").read_text())
    with Server(tmp_path) as server:
        waiting, *finished = (job["id"] for job in server.http.get("/v1/jobs").json()["jobs"])
        assert server.result(waiting)["frequencies"][0]["solver"] == "lsq"
        for job in finished:
            assert holds(server.result(job), json.loads((folder / "jobs" / job / "result-1.json").read_bytes()))
            assert server.http.get(f"/v1/jobs/{job}/plot").status_code == 200
