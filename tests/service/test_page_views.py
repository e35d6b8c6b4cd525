"""What the page saves is what it shows, and its address keeps the view."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import nf2ff
from browsing import column, fill, keep, open_job, picture, plotted, rows_of, saved, traces
from truth.closed_form import Dipoles
from truth.compare import noisy

STEERINGS = {"ahead": (0, 0), "=far": (30, 22)}


@pytest.fixture(scope="module")
def sweep(server, tmp_path_factory):
    """The job of a right-hand array with two beams. The readings at 10 GHz also stand in for 9 GHz."""
    scans = [noisy(Dipoles.array(8, 8, steer, (1, -1j, 0)).plane(points=25), -55) for steer in STEERINGS.values()]
    fields = {name: np.stack([scan[name] for scan in scans])[:, None].repeat(2, axis=1) for name in ("ex", "ey")}
    path = tmp_path_factory.mktemp("views") / "sweep.h5"
    nf2ff.write_scan(nf2ff.Scan(**scans[0] | fields | {"frequency": [9e9, 1e10]}, beam=list(STEERINGS)), path)
    return server.post(path, {"solver": "lsq"}, name="sweep.h5").json()["id"]


def open_far_beam(page, server, sweep):
    open_job(page, server, sweep, "?beam=%3Dfar&hz=1e10")
    return server.result(sweep)["frequencies"][3]


def first_cut(page):
    rows = rows_of(saved(page, "Save this view (CSV)"))
    return [row for row in rows if row["trace"] == rows[0]["trace"]]


def test_the_saved_view_has_the_plotted_numbers(server, page, sweep):
    found = open_far_beam(page, server, sweep)
    fill(page, {"Each side": "5", "Reference": "30"})  # typed, but not applied
    for scale, ending in (("db", "db"), ("dbi", "dbi"), ("phase", "phase_deg")):
        page.locator("#scale").select_option(scale)
        rows = first_cut(page)
        assert column(rows, "from_peak_deg") == pytest.approx(plotted(page)[0]["x"])
        for name, key in (("Right-hand", "rhcp"), ("Left-hand", "lhcp")):
            assert column(rows, f"{key}_{ending}") == pytest.approx(np.array(traces(page)[name], float), nan_ok=True)
        if scale == "dbi":
            assert column(rows, "rhcp_dbi").max() == pytest.approx(found["metrics"]["directivity_dbi"], abs=0.05)
    assert column(rows, "from_peak_deg").max() > 30
    assert (rows[0]["beam"], float(rows[0]["reference_deg"])) == ("'=far", found["reference_deg"])

    page.locator("#basis").select_option("linear")
    page.locator("#scale").select_option("polar")
    assert column(first_cut(page), "co_db").max() == pytest.approx(max(plotted(page)[0]["r"]))
    peak = found["metrics"]["peak_theta_deg"]
    expect(page.locator("#cut-plot")).to_contain_text(f"Angle from the peak, which is at θ = {peak:.1f}°")
    assert "0°" not in page.locator("#cut-plot .angularaxistick").all_text_contents()
    picture(page, "polar-from-peak")
    assert saved(page, "Save this view (CSV)").suggested_filename == "sweep-_far-10GHz-beam-polar.csv"


def test_the_downloads_hold_the_peak_and_follow_a_recut(server, page, sweep):
    found = open_far_beam(page, server, sweep)
    expect(page.locator("#pattern-files-note")).to_contain_text("through the peak at φ = 22")
    expect(page.locator("#all-files-title")).to_have_text("All 4 patterns")
    download = saved(page, "CSV")
    assert download.suggested_filename == "sweep-_far-10GHz-far-field.csv"
    assert column(rows_of(download), "rhcp_db").max() == pytest.approx(0, abs=0.1)

    page.locator("#view").select_option("phi")
    fill(page, {"Cuts at φ": "22", "Step (°)": "0.5", "Reference": "45"})
    page.get_by_role("button", name="Re-cut").click()
    expect(page.locator("#cut option")).to_have_text(["φ = 22°"])
    page.locator("#scale").select_option("dbi")
    for button, patterns in (("CSV", 1), ("CSV of all", 4)):
        rows = rows_of(saved(page, button))
        assert (len(rows), {(row["phi_deg"], row["reference_deg"]) for row in rows}) == (361 * patterns, {("22", "45")})
    _, header, *lines = saved(page, "GRASP").path().read_text().splitlines()
    assert [float(value) for value in header.split()[:4]] == [-90, 0.5, 361, 22]
    directivity = (np.loadtxt(lines) ** 2).sum(axis=1).max()
    assert 10 * np.log10(directivity) == pytest.approx(found["metrics"]["directivity_dbi"], abs=0.05)

    held = []
    page.route("**/plot?*", lambda route: held.append(route))
    report = page.get_by_role("button", name="Report (PDF)")
    with page.expect_download() as download:
        report.click()
        expect(report).to_have_attribute("aria-busy", "true")
        picture(page, "downloads")
        held[0].continue_()
    expect(report).to_be_enabled()
    asked = "kind=cuts&basis=circular&levels=dbi&reference_deg=45&phi_deg=22&theta_step_deg=0.5"
    assert held[0].request.url.endswith(f"frequency_index=3&{asked}")
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_the_picture_is_of_the_view(server, page, sweep):
    def share_in_colour(name):
        content = saved(page, "PNG").path().read_bytes()
        keep(f"saved-{name}.png", content)
        return np.mean(np.ptp(imread(io.BytesIO(content))[..., :3], axis=-1) > 0.15)

    open_far_beam(page, server, sweep)
    assert 0.002 < share_in_colour("cut") < 0.1
    page.locator("#view").select_option("uv_grid")
    plotted(page)
    assert share_in_colour("map") > 0.1


def test_a_reload_keeps_the_pattern_and_the_view(server, page, sweep):
    open_job(page, server, sweep)
    page.locator("#beam").select_option(label="=far")
    page.locator("#frequency").select_option(label="10 GHz")
    page.locator("#view").select_option("phi")
    fill(page, {"Cuts at φ": "22, 112", "Reference": "45"})
    page.get_by_role("button", name="Re-cut").click()
    page.locator("#cut").select_option(label="φ = 112°")
    page.locator("#basis").select_option("linear")
    page.locator("#scale").select_option("dbi")
    before = traces(page)
    page.reload()
    assert traces(page) == before
    expect(page.get_by_label("Cuts at φ")).to_have_value("22, 112")

    open_job(page, server, sweep, "?beam=gone&hz=x&kind=constructor&cut=9&step=x")
    expect(page.locator("#pattern-files-title")).to_have_text("This pattern: ahead, 9 GHz")
    expect(page.locator("#cut option:checked")).to_have_text("toward x")


def test_a_job_is_compared_with_one_beam_of_a_sweep(server, page, sweep, tmp_path):
    antenna = Dipoles.array(8, 8, STEERINGS["=far"], (1, -1j, 0))
    nf2ff.write_scan(nf2ff.Scan(**noisy(antenna.plane(points=25))), tmp_path / "one.h5")
    open_job(page, server, server.submit(tmp_path / "one.h5", {"solver": "lsq"}))
    page.get_by_label("Compare with").select_option(sweep)
    expect(page.locator("#comparison-plot .legend").first).to_contain_text("Other job, ahead")
    assert max(traces(page, "#comparison-plot")["Difference"]) > -15
    page.get_by_label("The other's beam").select_option("=far")
    expect(page.locator("#comparison-plot .legend").first).to_contain_text("Other job, =far")
    assert max(traces(page, "#comparison-plot")["Difference"]) < -30
