"""The page's advice on an array is for the right beam, and is withheld where it would do harm."""

import numpy as np
import pytest
from playwright.sync_api import expect

import nf2ff
from browsing import cells, column, fill, fits_a_phone, open_job, picture, rows_of, saved, shown_job
from truth.arrays import panel
from truth.closed_form import WAVELENGTH
from truth.compare import noisy

LATTICE = {"Elements in x": "6", "Elements in y": "4", "Pitch in x": f"{600 * WAVELENGTH}"}


def open_array(page, server, scan, path):
    nf2ff.write_scan(scan, path)
    open_job(page, server, server.post(path, {"solver": "lsq"}, name="panel.h5").json()["id"])


def calibrate(page, server, answers):
    parent = shown_job(page)
    page.get_by_text("Describe the array", exact=True).click()
    fill(page, answers)
    picture(page, "array-form")
    page.get_by_role("button", name="Calibrate").click()
    page.wait_for_url(lambda url: parent not in url)
    server.result(shown_job(page))
    expect(page.locator("#elements")).to_be_visible()


def corrections_deg(page):
    return np.array([row[6] for row in cells(page, "#element-rows") if row[6] != "–"], float)


def test_blank_intentions_give_corrections_and_a_wrong_lattice_gives_none(server, page, tmp_path):
    weights = np.ones((4, 6))
    weights[:2, :3] = 0
    open_array(page, server, nf2ff.Scan(**noisy(panel(weights))), tmp_path / "panel.h5")
    calibrate(page, server, LATTICE)
    expect(page.locator("#job-label")).to_have_text("panel, calibrated as 6 × 4")
    expect(page.locator("#dead-elements")).to_be_in_viewport()
    expect(page.locator("#dead-elements")).to_contain_text("6 of 24 elements (index 0, 1, 2, 6, 7, 8). Add each")
    assert corrections_deg(page) == pytest.approx(np.zeros(18), abs=2)
    picture(page, "dead-corner")

    calibrate(page, server, {"Elements in x": "4", "Elements in y": "6"})
    expect(page.locator("#job-label")).to_have_text("panel, calibrated as 4 × 6")
    expect(page.locator("#element-warnings")).to_be_in_viewport()
    expect(page.locator("#element-warnings")).to_contain_text("not to be believed")
    expect(page.locator("#dead-elements")).to_be_hidden()
    expect(page.locator("#element-head")).not_to_contain_text("Correction")
    picture(page, "wrong-lattice")
    rows = rows_of(saved(page, "Save the elements (CSV)"))
    assert np.isnan(column(rows, "correction_db")).all()
    assert all("elements-unfit" in row["warnings"] for row in rows)


def test_each_beam_of_a_sweep_has_its_own_steering(server, page, tmp_path):
    steerings = {"0": (0, 0), "5": (10, 0), "10": (22, 0)}
    scans = [noisy(panel(np.ones(24), steer_deg)) for steer_deg in steerings.values()]
    fields = {name: np.stack([scan[name] for scan in scans])[:, None] for name in ("ex", "ey")}
    open_array(page, server, nf2ff.Scan(**scans[0] | fields, beam=list(steerings)), tmp_path / "beams.h5")
    page.locator("#beam").select_option(label="10")
    calibrate(page, server, LATTICE | {"θ of 10": "22", "θ of 5": "10"})
    expect(page.locator("#beam option:checked")).to_have_text("10")
    assert corrections_deg(page) == pytest.approx(np.zeros(24), abs=2)
    page.locator("#beam").select_option(label="5")
    assert corrections_deg(page) == pytest.approx(np.zeros(24), abs=2)
    page.locator("#beam").select_option(label="0")
    expect(page.locator("#element-head")).not_to_contain_text("Correction")
    expect(page.locator("#element-warnings")).to_contain_text("no steering for this beam")

    calibrate(page, server, {"θ of 5": "", "φ of 5": ""})
    options = server.http.get(f"/v1/jobs/{shown_job(page)}/options").json()
    assert options["elements"]["beam_steer_deg"] == {"0": [0, 0], "10": [22, 0]}
    page.get_by_text("Describe the array", exact=True).click()
    assert fits_a_phone(page, "beam-steerings")
    fill(page, {"θ of 10": "122"})
    page.get_by_role("button", name="Calibrate").click()
    expect(page.locator("#array-problem")).to_have_text("θ of 10 (°): it must be at most 90.")
