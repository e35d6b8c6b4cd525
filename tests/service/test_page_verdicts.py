"""On the web page: the figures that suit a beam, the antenna's frame, its gain, and a verdict."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

import nf2ff
from browsing import (
    cells,
    column,
    fill,
    fits_a_phone,
    open_job,
    picture,
    plotted,
    rerun,
    rows_of,
    saved,
    shown_job,
    traces,
    upload,
    words,
)
from nf2ff.wording.figures import figure_rows
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import noisy

STEERED = Dipoles.array(6, 6, (20, 0))
SPECIFICATION = """
name: <b>H-10</b>
limits:
  - {figure: directivity_dbi, min: 12}
  - {figure: peak_theta_deg, max: 15, name: <i>squint</i>}
  - {figure: null_depth_db, max: -20}
masks:
  - {phi_deg: 90, symmetric: true, upper_db: [[25, -3], [40, -10]]}
  - {phi_deg: 0, upper_db: [[10, -6], [30, -6]], name: <u>notch</u>}
"""


def written(antenna, folder):
    nf2ff.write_scan(nf2ff.Scan(**noisy(antenna.plane(points=23), -55)), folder / "unit.h5")
    return folder / "unit.h5"


def difference_beam():
    array = Dipoles.array(8, 4)
    return Dipoles(array.positions, array.moments * np.sign(array.positions[:, :1]))


def rolled_fan():
    array, (cos, sin) = Dipoles.array(9, 2), (np.cos(np.pi / 6), np.sin(np.pi / 6))
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return Dipoles(array.positions @ turn, array.moments @ turn)


def assert_worded_as_in_the_report(page, server):
    with nf2ff.Client(server.url) as client:
        (found,) = client.result(shown_job(page)).frequencies
    cards = page.locator("#figures div").all_inner_texts()
    assert [words(card) for card in cards] == [words(f"{name} {value}") for name, value in figure_rows(found)]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return written(STEERED, tmp_path_factory.mktemp("verdicts"))


@pytest.fixture(scope="module")
def job(server, file):
    return server.post(file, {"solver": "lsq"}, name="unit.h5").json()["id"]


@pytest.mark.parametrize(
    ("antenna", "card", "heading", "left_out"),
    [
        (difference_beam(), "Lobe's widths", "Null (dB)", "Peak θ"),
        (rolled_fan(), "long at", "Narrowest width", "Beamwidth in x"),
        (Dipoles.array(5, 5, moment=(1, -0.9j, 0)), "Opposite hand", "Opposite hand", "Cross-polar"),
    ],
    ids=["split", "rolled", "circular"],
)
def test_the_figures_suit_the_beam(server, page, tmp_path, antenna, card, heading, left_out):
    open_job(page, server, server.submit(written(antenna, tmp_path), {"solver": "lsq"}))
    expect(page.locator("#figures")).to_contain_text(card)
    expect(page.locator("#figures")).to_contain_text("forward hemisphere")
    expect(page.locator("#summary-head")).to_contain_text(heading)
    expect(page.locator("#summary-head")).not_to_contain_text(left_out)
    assert_worded_as_in_the_report(page, server)


def test_a_frame_and_a_gain_are_given_with_a_scan_and_changed_in_a_rerun(server, page, file):
    page.goto(server.url)
    upload(page, "unit.h5", file.read_bytes())
    page.get_by_text("Options", exact=True).click()
    form = page.locator("#scan-form")
    form.get_by_label("Solver").select_option("lsq")
    form.get_by_label("Frame of the pattern").select_option("angles")
    form.get_by_label("Realised gain").select_option("probe")
    fill(form, {"Azimuth": "95", "Probe's gain": "5; 7", "Uncertainty": "0.3", "Input power": "2"})
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#scan-problem")).to_have_text("Fill in “The list's points (GHz)”.")
    fill(form, {"The list's points": "9; 11"})
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#scan-problem")).to_contain_text("Azimuth (°)")
    fill(form, {"Azimuth": "20"})
    picture(page, "setup")
    page.get_by_role("button", name="Transform").click()

    plotted(page)
    assert_worded_as_in_the_report(page, server)
    (found,) = server.result(shown_job(page))["frequencies"]
    assert found["metrics"]["peak_theta_deg"] < 2
    gain = 20 * np.log10(4 * np.pi * found["metrics"]["peak_field"] / WAVELENGTH) - 6
    page.locator("#view").select_option("phi")
    page.locator("#scale").select_option("gain")
    co = plotted(page)[0]
    assert (co["x"][0], co["x"][-1]) == pytest.approx((-90, 70), abs=1), "past 70° is behind the scan's plane"
    assert max(co["y"]) == pytest.approx(gain, abs=0.05)
    grey = page.evaluate("document.getElementById('cut-plot').layout.shapes.at(-1).x0")
    assert grey == pytest.approx(found["frame"]["scan_trusted_angle_deg"] - 20, abs=1)
    assert np.isfinite(column(rows_of(saved(page, "Save this view (CSV)")), "co_gain_dbi")).all()
    _, _, *lines = saved(page, "GRASP").path().read_text().splitlines()
    assert 10 * np.log10((np.loadtxt(lines[:181]) ** 2).sum(axis=1).max()) == pytest.approx(gain, abs=0.05)
    page.get_by_label("Compare with").select_option("classical")
    page.get_by_label("Compared cut").select_option(index=0)  # all the cuts pass through the peak, so any may be shown
    assert traces(page, "#comparison-plot")["Classical FFT"][-1] is None

    page.get_by_text("Run again").click()
    form = page.locator("#rerun-form")
    expect(form.get_by_label("Probe's gain")).to_have_value("5; 7")
    form.get_by_label("Frame of the pattern").select_option("beam")
    form.get_by_label("Input power").fill("")
    picture(page, "framed")
    options = rerun(page, server)
    assert options["frame"] == {"align": "beam"}
    assert options["gain"] == {"probe_gain_dbi": [[9e9, 5], [11e9, 7]], "uncertainty_db": 0.3}
    page.get_by_text("Run again").click()
    form.get_by_label("Frame of the pattern").select_option("")
    assert rerun(page, server).keys() == {"solver", "gain"}


def test_a_specification_gives_a_verdict_with_margins_masks_and_a_sheet(server, page, job):
    open_job(page, server, job)
    page.get_by_label("Specification").fill("limits:\n  - {figure: loudness, min: 1}")
    page.get_by_role("button", name="Check", exact=True).click()
    expect(page.locator("#verdict-problem")).to_contain_text("ine 2")
    # As PowerShell and Notepad's "Unicode" write it.
    upload(page, "h10.yaml", SPECIFICATION.encode("utf-16"), "#specification-file")
    expect(page.locator("#verdict-heading")).to_have_text(
        "FAIL against '<b>H-10</b>' (lines: 2 fail, 1 undecided, 2 pass)"
    )
    rows = cells(page, "#verdict-lines")
    assert [row[0] for row in rows] == ["PASS", "FAIL", "UNDECIDED", "PASS", "FAIL"]
    assert rows[1][1:3] == ["<i>squint</i>, peak_theta_deg", "at most 15°"]
    assert float(rows[1][4].removesuffix("°")) == pytest.approx(15 - 20, abs=1)
    assert "no such figure" in rows[2][1]
    assert rows[4][4] == "-6.00 dB"

    curves = {curve["name"]: curve for curve in plotted(page, "#mask-plot")}
    assert (curves["Mask"]["x"], curves["Mask"]["y"]) == ([10, 30], [-6, -6])
    (theta,), (level,) = curves["Worst place"]["x"], curves["Worst place"]["y"]
    assert np.interp(theta, curves["Co-polar"]["x"], curves["Co-polar"]["y"]) == pytest.approx(level, abs=0.01)
    picture(page, "verdict")
    page.get_by_label("Mask to draw").select_option(index=1)
    assert [curve["x"] for curve in plotted(page, "#mask-plot") if curve["name"] == "Mask"] == [[25, 40], [-40, -25]]
    assert page.locator("b, i, u").count() == 0
    assert fits_a_phone(page, "verdict")
    sheet = saved(page, "Save the sheet (PNG)")
    assert (sheet.suggested_filename, sheet.path().read_bytes()[1:4]) == ("unit-verdict.png", b"PNG")
    page.get_by_label("Specification").press("#")
    expect(page.locator("#verdict")).to_be_hidden()


def test_a_gain_by_a_standard_has_its_uncertainty_in_the_figures_the_verdict_and_the_files(server, page, job, file):
    standard = server.submit(file, {"solver": "lsq"})
    server.result(standard)
    open_job(page, server, job)
    page.get_by_text("Add the gain").click()
    page.get_by_label("The standard's job").select_option(standard)
    page.get_by_label("Specification").fill(json.dumps({"limits": [{"figure": "realised_gain_dbi", "min": 14.5}]}))
    for uncertainty, verdict in (("0.1", "PASS"), ("0.8", "UNDECIDED")):
        fill(page, {"Its gain": "15", "Known to": uncertainty})
        expect(page.locator("#verdict")).to_be_hidden()
        page.get_by_role("button", name="Find the gain").click()
        expect(page.locator("#figures div").first).to_contain_text(f"Realised gain15.00 ± {uncertainty}")
        page.get_by_role("button", name="Check", exact=True).click()
        expect(page.locator("#verdict-heading strong")).to_have_text(verdict)
    (entry,) = json.loads(saved(page, "JSON").path().read_text("utf-8"))["frequencies"]
    assert entry["metrics"]["realised_gain_dbi"] == pytest.approx(15)
    page.locator("#scale").select_option("gain")
    assert max(traces(page)["Co-polar"]) == pytest.approx(15, abs=0.01)
    fill(page, {"Its gain": ""})
    expect(page.locator("#scale")).to_have_value("db")
    expect(page.locator("#figures")).not_to_contain_text("Realised gain")
