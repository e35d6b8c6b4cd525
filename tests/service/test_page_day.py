"""A lab's day on the web page: a plan, a sweep, a comparison, a calibration, and finding the job again."""

import numpy as np
import pytest
from playwright.sync_api import expect

import nf2ff
from browsing import cells, column, fill, fits_a_phone, picture, plotted, rows_of, saved, shown_job, traces, upload
from nf2ff.pipeline.scan_plan import plan_scan
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import noisy

NAME = "<b>ü array"
BEAMS = {"ahead": (0, 0), "<i>up</i>": (20, 60)}
#: The third frequency is the one at which the truth is known in metres.
FREQUENCIES = np.array([9e9, 9.5e9, 1e10])


def sweep_scan():
    """The same readings stand in for the lower frequencies."""
    scans = [noisy(Dipoles.array(6, 5, steer).plane(points=19), -55) for steer in BEAMS.values()]
    fields = {name: np.stack([scan[name] for scan in scans])[:, None].repeat(3, axis=1) for name in ("ex", "ey")}
    return nf2ff.Scan(FREQUENCIES, scans[0]["x"], scans[0]["y"], scans[0]["z"], beam=list(BEAMS), **fields)


def numbers_in(texts):
    return np.array([text.split()[0] for text in texts], float)


def start_the_sweep(page, path):
    upload(page, "sweep.h5", path.read_bytes())
    expect(page.locator("#understood")).to_contain_text("2: ahead, <i>up</i>")
    page.get_by_label("Name", exact=True).fill(NAME)
    page.get_by_label("Note", exact=True).fill("After the <u>repair</u>\n100% & more")
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Solver").select_option("lsq")
    picture(page, "day-upload")
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#job-label")).to_have_text(NAME)
    expect(page.locator("#job-note")).to_have_text("After the <u>repair</u>\n100% & more")
    expect(page.locator("#summary-rows tr")).to_have_count(6)


def read_the_summary(page, entries):
    directivities = [found["metrics"]["directivity_dbi"] for found in entries]
    table = cells(page, "#summary-rows")
    names = page.locator("#summary-rows button").all_text_contents()
    assert names == [f"{beam}, {hertz / 1e9:g} GHz" for beam in BEAMS for hertz in FREQUENCIES]
    assert numbers_in(row[1] for row in table) == pytest.approx(directivities, abs=0.005)
    assert numbers_in([table[2][2], table[5][2], table[5][3]]) == pytest.approx([0, 20, 60], abs=1.5)
    expect(page.locator("#trend-plot .legendtext")).to_have_text(list(BEAMS))
    assert [curve["y"] for curve in plotted(page, "#trend-plot")] == [directivities[:3], directivities[3:]]
    download = saved(page, "Save the summary (CSV)")
    assert download.suggested_filename == "_b_ü_array-summary.csv"
    assert column(rows_of(download), "directivity_dbi") == pytest.approx(directivities, abs=0.005)


def recut(page, found):
    page.locator("#summary-rows").get_by_role("button", name="<i>up</i>, 10 GHz").click()
    co = plotted(page)[0]
    assert co["y"][co["x"].index(0)] == pytest.approx(0, abs=0.01)
    fill(page, {"Each side": "30", "Step (°)": "0,5"})
    page.get_by_role("button", name="Re-cut").click()
    assert plotted(page)[0]["x"] == np.arange(-30, 30.1, 0.5).tolist()
    assert len(rows_of(saved(page, "Save this view (CSV)"))) == 2 * 121
    page.locator("#scale").select_option("dbi")
    assert max(traces(page)["Co-polar"]) == pytest.approx(found["metrics"]["directivity_dbi"], abs=0.01)

    page.locator("#view").select_option("phi")
    fill(page, {"Cuts at φ": "60, 150", "Step (°)": "2", "Reference": "0"})
    page.get_by_role("button", name="Re-cut").click()
    expect(page.locator("#cut option")).to_have_text(["φ = 60°", "φ = 150°"])
    # The array is polarised along y, which is cross-polar to a reference along x.
    co, cross = plotted(page)[:2]
    assert cross["x"][np.argmax(cross["y"])] == 20
    assert max(co["y"]) < max(cross["y"]) - 20
    page.locator("#scale").select_option("phase")
    theta = cross["x"].index(20)
    phi = np.radians(60)
    e_theta, e_phi = (
        complex(found["cut"][name]["re"][theta], found["cut"][name]["im"][theta]) for name in ("e_theta", "e_phi")
    )
    assert traces(page)["Cross-polar"][theta] == pytest.approx(
        np.angle(np.sin(phi) * e_theta + np.cos(phi) * e_phi, deg=True)
    )
    page.get_by_label("Step (°)").fill("fine")
    page.get_by_role("button", name="Re-cut").click()
    expect(page.locator("#view-problem")).to_have_text("Step (°): “fine” is not a number.")
    fill(page, {"Reference": ""})


def look_at_the_other_views(page):
    page.locator("#view").select_option("azimuth_elevation")
    page.locator("#scale").select_option("polar")
    polar = plotted(page)[0]
    assert polar["theta"][np.argmax(polar["r"])] == pytest.approx(10.3, abs=1.5)
    picture(page, "day-polar")
    page.locator("#view").select_option("uv_grid")
    (grid,) = plotted(page)
    levels = np.array(grid["z"], float)
    row, place = np.unravel_index(np.nanargmax(levels), levels.shape)
    peak = [0.171, 0.296, 0.940]
    assert [grid["x"][place], grid["y"][row]] == pytest.approx(peak[:2], abs=0.03)
    picture(page, "day-uv")
    page.get_by_label("Each side").fill("")
    page.locator("#view").select_option("solid")
    (solid,) = plotted(page)
    points = np.array([solid[axis] for axis in "xyz"], float).reshape(3, -1)
    assert points[:, np.linalg.norm(points, axis=0).argmax()] == pytest.approx(peak, abs=0.04)
    expect(page.locator("#cut-plot canvas").first).to_be_attached()
    picture(page, "day-3d")
    page.locator("#view").select_option("beam")


def compare(page, server, job, older):
    expect(page.locator("#other optgroup option").first).to_be_attached()
    page.get_by_label("Find the other job").fill("LAST year")
    expect(page.locator("#other optgroup option")).to_contain_text(["last year"])
    page.get_by_label("Compare with").select_option(older)
    expected = server.http.get(f"/v1/jobs/{job}/comparison", params={"other": older, "frequency_index": 5}).json()
    expect(page.locator("#agreement")).to_contain_text(f"{expected['largest_difference_db']:.1f} dB")
    cut = expected["cuts"][int(page.locator("#compared-cut").input_value())]
    curves = traces(page, "#comparison-plot")
    assert (curves["Difference"], curves["Error band"]) == (cut["difference_db"], cut["band_db"])
    picture(page, "day-sweep")
    assert fits_a_phone(page, "day-sweep")

    upload(page, "bad.cut", b"not a far field", "#far-field")
    expect(page.locator("#comparison-problem")).to_be_visible()
    expect(page.locator("#compared")).to_be_hidden()
    own = server.http.get(f"/v1/jobs/{job}/results", params={"format": "cut", "frequency_index": 5})
    upload(page, "<b>own.cut", own.content, "#far-field")
    expect(page.locator("#agreement")).to_contain_text("In the error band100 %")
    assert max(traces(page, "#comparison-plot")["Difference"]) < -70


def add_the_gain(page, standard, entries):
    page.get_by_text("Add the gain").click()
    page.get_by_label("The standard's job").select_option(standard)
    page.get_by_label("Its beam").select_option("ahead")
    fill(page, {"Its gain": "15 16 17"})
    page.get_by_role("button", name="Find the gain").click()
    expect(page.locator("#summary-head")).to_contain_text("Gain (dBi)")
    peaks = np.reshape([found["metrics"]["peak_field"] for found in entries], (2, 3))
    gains = (20 * np.log10(peaks / peaks[0]) + [15, 16, 17]).ravel()
    assert numbers_in(row[2] for row in cells(page, "#summary-rows")) == pytest.approx(gains, abs=0.006)
    assert column(rows_of(saved(page, "Save the summary (CSV)")), "realised_gain_dbi") == pytest.approx(
        gains, abs=0.006
    )
    picture(page, "day-gain")


def test_a_sweep_from_upload_to_summary_recut_comparison_rerun_and_search(server, page, tmp_path):
    path = tmp_path / "sweep.h5"
    nf2ff.write_scan(sweep_scan(), path)
    older = server.post(path, {"solver": "pws"}, name="last year.h5").json()["id"]
    page.goto(server.url)
    start_the_sweep(page, path)
    job = shown_job(page)
    entries = server.result(job)["frequencies"]
    read_the_summary(page, entries)
    asked = {"frequency_index": 5, "phi_deg": 60, "theta_step_deg": 2}
    (cut,) = server.http.get(f"/v1/jobs/{job}/results", params=asked).json()["frequencies"][0]["cuts"]
    recut(page, entries[5] | {"cut": cut})
    look_at_the_other_views(page)
    compare(page, server, job, older)

    page.get_by_text("Run again").click()
    page.get_by_label("Options to change").fill('{"cutz": 1}')
    page.get_by_role("button", name="Rerun").click()
    expect(page.locator("#rerun-problem")).to_contain_text("cutz")
    page.get_by_label("Options to change").fill('{"cuts": {"phi_deg": [7]}}')
    page.get_by_role("button", name="Rerun").click()
    expect(page.locator("#options-used")).to_have_text("Options: solver=lsq, cuts.phi_deg=[7]")
    assert shown_job(page) != job
    add_the_gain(page, job, entries)

    search = page.get_by_label("Search the jobs")
    for text, titles in (("<B>Ü ARRAY", [NAME] * 2), ("YEAR last", ["last year.h5"]), ("100% array", [NAME] * 2)):
        search.fill(text)
        expect(page.locator("#jobs a")).to_have_count(len(titles))
        expect(page.locator("#jobs a")).to_contain_text(titles)
    assert page.locator("b, i, u").count() == 0
    search.fill("no such job")
    expect(page.locator("#jobs")).to_have_text("None found")


def test_an_array_is_calibrated_from_its_lattice_and_from_its_positions(server, page, tmp_path):
    steered = Dipoles.array(5, 4, (15, 0), spacing=0.6)
    weights = np.exp(1j * np.angle(steered.moments[:20, 1]))
    weights[7], weights[12] = 0, weights[12] * np.exp(1j * np.radians(40))
    antenna = Dipoles(steered.positions, np.r_[weights, -weights][:, None] * (0, 1, 0))
    nf2ff.write_scan(nf2ff.Scan(**noisy(antenna.plane())), tmp_path / "array.h5")
    page.goto(f"{server.url}/#/jobs/{server.submit(tmp_path / 'array.h5', {'solver': 'lsq'})}")
    page.get_by_text("Describe the array").click()
    calibrate = page.get_by_role("button", name="Calibrate")
    calibrate.click()
    expect(page.locator("#array-problem")).to_have_text("Fill in “Elements in x”.")
    fill(page, {"Elements in x": "5", "Elements in y": "4", "Pitch in x": f"{600 * WAVELENGTH}", "Steered to θ": "15"})
    calibrate.click()
    expect(page.locator("#dead-elements")).to_contain_text("1 of 20 elements (index 7)")
    expect(page.locator("#calibration")).to_contain_text("radiating currents, coupling included")
    corrections = numbers_in(row[6] for row in cells(page, "#element-rows") if row[4] != "dead")
    assert corrections - np.median(corrections) == pytest.approx(-40 * (np.arange(19) == 11), abs=3)
    live, dead = plotted(page, "#element-maps > :last-child")
    assert live["marker"]["color"] == pytest.approx(corrections, abs=0.05)
    assert [*dead["x"], *dead["y"]] == pytest.approx(1e3 * WAVELENGTH * steered.positions[7, :2])
    rows = rows_of(saved(page, "Save the corrections (CSV)"))
    assert column(rows[:7] + rows[8:], "correction_deg") == pytest.approx(corrections, abs=0.06)
    assert saved(page, "Save the picture").path().read_bytes().startswith(b"\x89PNG")

    amplitude, phase = (np.array(plotted(page, f"#maps > :nth-child({n})")[0]["z"], float) for n in (4, 5))
    assert (amplitude < -30).any()
    assert np.array_equal(np.isnan(phase), amplitude < -30)

    page.get_by_text("Describe the array").click()
    expect(page.get_by_label("Steered to θ")).to_have_value("15")
    picture(page, "calibration")
    assert fits_a_phone(page, "calibration")
    page.get_by_label("Elements lie").select_option("positions")
    positions = "\n".join(f"{x}\t{y}" for x, y in 1e3 * WAVELENGTH * steered.positions[19::-1, :2])
    intended = "\n".join(f"0, {degrees}" for degrees in np.angle(weights[::-1], deg=True))
    fill(page, {"Positions:": positions, "Weights:": intended, "Steered to θ": "", "Steered to φ": ""})
    calibrate.click()
    expect(page.locator("#dead-elements")).to_contain_text("(index 12)")
    assert numbers_in(row[6] for row in cells(page, "#element-rows") if row[4] != "dead") == pytest.approx(0, abs=3)


def test_a_scan_is_planned_and_its_positions_are_saved(server, page):
    page.goto(server.url)
    page.get_by_role("link", name="Plan a scan").click()
    fill(page, {"Top frequency": "10", "Antenna width": "60", "Antenna height": "40", "Pattern out to": "45"})
    page.locator("#plan-distance").fill("5")
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.locator("#plan-problem")).to_contain_text("The distance is 0.17 wavelengths")
    page.locator("#plan-distance").fill("150")
    page.get_by_role("button", name="Plan", exact=True).click()
    # 60 + 2·150·tan 45° = 360 mm, in whole half wavelengths on each side.
    expect(page.locator("#plan-classical")).to_contain_text("Extent387.4 × 357.6 mmStep14.9 × 14.9 mm")
    picture(page, "plan")
    assert fits_a_phone(page, "plan")
    plan = plan_scan(frequency_hz=1e10, size_m=(0.06, 0.04), distance_m=0.15, angle_deg=45)
    for spacing, layout in (("classical", plan.classical), ("coarse", plan.coarse)):
        section = page.locator(f"#plan-{spacing}")
        expect(section).to_contain_text(f"Predicted error band{layout.band_db:.1f} dB")
        with page.expect_download() as download:
            section.get_by_role("button").click()
        rows = rows_of(download.value)
        assert len(rows) == layout.points
        assert np.ptp(column(rows, "x (m)")) == pytest.approx(layout.extent_m[0])
    expect(page.locator("#plan-sweep")).to_have_count(0)
    fill(page, {"Room's size": "4; 3; 5"})
    expect(page.locator("#plan")).to_be_hidden()
    page.get_by_role("button", name="Plan", exact=True).click()
    sweep = plan_scan(frequency_hz=1e10, size_m=(0.06, 0.04), distance_m=0.15, angle_deg=45, room_m=(4, 3, 5)).sweep
    expect(page.locator("#plan-sweep")).to_contain_text(f"Frequencies{sweep.frequencies:,}")
    picture(page, "plan-sweep")
