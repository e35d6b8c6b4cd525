"""The web page in a real headless Chromium."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import nf2ff
from browsing import cells, fill, picture, plotted, saved, shown_job, traces, upload, words
from nf2ff.wording.figures import figure_rows
from running import ENDLESS, Server
from truth.closed_form import Dipoles
from truth.compare import noisy
from truth.ranges import Range


def test_from_a_table_through_questions_to_plot_and_download(server, page):
    samples = noisy(Dipoles.array(5, 5, (15, 0), (1, -1j, 0)).plane(points=19), -45)
    rows = zip(samples["x"], samples["y"], samples["ex"], samples["ey"], strict=True)
    table = "x,y,Ex,Ey\n" + "\n".join(f"{1e3 * x},{1e3 * y},{ex},{ey}" for x, y, ex, ey in rows)
    page.goto(server.url)
    picture(page, "empty")
    upload(page, "array.csv", table.encode())
    expect(page.get_by_label("Frequency (GHz)")).to_be_focused()
    picture(page, "questions")
    for answer, key in (("10", "Tab"), ("m", "Tab"), ("89.94", "Enter")):
        page.keyboard.type(answer)
        page.keyboard.press(key)
    expect(page.locator("#understood")).to_contain_text("19 × 19 grid")
    picture(page, "understood")
    expect(page.get_by_role("button", name="Transform")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#maps .main-svg .gtitle")).to_have_count(6)
    expect(page.locator("#figures")).to_contain_text("right-hand")
    result = server.result(shown_job(page))["frequencies"][0]
    at_peak = {name: levels[plotted(page)[0]["x"].index(0)] for name, levels in traces(page).items()}
    ratio = 10 ** (result["metrics"]["axial_ratio_db"] / 20)
    assert at_peak["Left-hand"] - at_peak["Right-hand"] == pytest.approx(
        20 * np.log10((ratio - 1) / (ratio + 1)), abs=0.01
    )
    page.locator("#view").select_option("phi")
    assert traces(page)["Right-hand"] == pytest.approx(result["cuts"][0]["rhcp_db"])
    assert page.locator("#cut-plot .shapelayer path").count() == 2

    page.get_by_label("Compare with").select_option("classical")
    expect(page.locator("#comparison-plot .legend").first).to_contain_text("Classical FFT")
    page.locator("#cut-plot").hover(force=True)
    expect(page.locator("#cut-plot .hoverlayer")).to_contain_text(" dB")
    picture(page, "result")
    download = saved(page, "CSV")
    assert download.suggested_filename == "array-10GHz-far-field.csv"
    table = np.genfromtxt(download.path(), delimiter=",", names=True)
    assert table["co_db"][:181] == pytest.approx(result["cuts"][0]["co_db"])


def test_a_bad_file_a_name_with_html_and_a_cancelled_job(server, page, small_file):
    name = "<img src=x onerror=alert(1)><b>scan</b>.h5"
    page.goto(server.url)
    upload(page, name, small_file.read_bytes()[:3000])
    expect(page.get_by_role("alert")).to_contain_text("truncated")
    picture(page, "bad-file")
    page.get_by_role("button", name="Remove").click()
    upload(page, name, small_file.read_bytes())
    expect(page.get_by_role("button", name="Transform")).to_be_enabled()
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Any other options").fill(json.dumps(ENDLESS))
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#live-convergence .js-line")).to_be_attached()
    picture(page, "running")
    page.get_by_role("button", name="Cancel job").click()
    expect(page.get_by_role("status")).to_have_text("This job was cancelled.")
    expect(page.locator("#jobs a").first).to_contain_text(f"{name}cancelled")
    expect(page.locator("#job-label")).to_have_text(name)
    assert page.locator("img[src=x], b").count() == 0
    picture(page, "cancelled")


def test_the_key_the_example_a_link_frequencies_and_warnings(tmp_path, page, horn):
    two = nf2ff.Scan([1e10, 1.2e10], horn.x, horn.y, horn.z, ey=np.repeat(horn.fields["ey"], 2, axis=0))
    nf2ff.write_scan(two, tmp_path / "two.h5")
    with Server(tmp_path, api_key="s3cret") as server:
        page.goto(server.url)
        expect(page.get_by_label("Key", exact=True)).to_be_focused()
        page.keyboard.type("wrong\n")
        expect(page.get_by_role("dialog")).to_contain_text("not accepted")
        picture(page, "key")
        page.keyboard.type("s3cret\n")
        page.get_by_role("button", name="Try the example").click()
        expect(page.locator("#maps .main-svg .gtitle")).to_have_count(6)
        picture(page, "example")
        example = shown_job(page)

        page.goto(f"{server.url}/#/jobs/{server.submit(tmp_path / 'two.h5', {'solver': 'pws'})}")
        expect(page.locator("#warnings")).to_contain_text("Only ey was measured")
        page.locator("#frequency").select_option("1")
        expect(page.locator("#warnings")).to_contain_text("The step is 0.60 wavelengths")
        page.get_by_label("Compare with").select_option(example)
        expect(page.locator("#comparison-problem")).to_contain_text("12 GHz")
        page.locator("#frequency").select_option("0")
        expect(page.locator("#comparison-plot .legend").first).to_contain_text("Other job")
        page.set_viewport_size({"width": 420, "height": 800})
        expect(page.locator("#maps .main-svg .gtitle")).to_have_count(3)
        expect(page.locator("#budget")).to_be_hidden()
        picture(page, "narrow")


def test_the_budget_the_drift_the_rejected_samples_and_the_switch(server, page, tmp_path):
    antenna = Dipoles.array(4, 4)
    faulty = Range(points=25, tied=True, drift_deg=8, drift_db=0.3, dropouts=3)
    scan = nf2ff.Scan(**faulty.measure(antenna))
    lost = faulty.lost(antenna)
    path = tmp_path / "faulty.h5"
    nf2ff.write_scan(scan, path)
    job = server.submit(path, {"solver": "lsq"})
    page.goto(f"{server.url}/#/jobs/{job}")
    found = server.result(job)["frequencies"][0]
    expect(page.locator("#maps .main-svg .gtitle")).to_have_count(5)
    picture(page, "budget")
    rows = cells(page, "#budget-terms")
    errors = {error["term"]: error for error in found["range_errors"]}
    assert len(rows) == len(errors)
    for row, term in zip(rows, ("outliers", "drift"), strict=False):
        assert row == [term, "corrected", f"{errors[term]['level_db']:.1f} dB", errors[term]["message"]]
    assert rows[-1][:2] == ["probe", "unobservable"]
    expect(page.locator("#cut-caption")).to_contain_text("unobservable terms: echo, position, compression, probe.")

    expect(page.locator("#drift-plot")).to_contain_text("Drift, taken out")
    phase, gain = page.evaluate("document.getElementById('drift-plot').data")
    assert (phase["y"], gain["y"]) == (found["drift"]["phase_deg"], found["drift"]["gain_db"])
    assert phase["x"][-1] == pytest.approx(scan.time[-1] / 60)
    millimetres = 1e3 * np.column_stack([scan.x, scan.y, scan.z])[lost]
    listed = np.array(cells(page, "#rejected-samples"), float)
    assert listed == pytest.approx(np.column_stack([lost, millimetres]), abs=0.005)
    rings = page.evaluate("[...document.getElementById('maps').children].map((map) => map.data[1] ?? null)")
    assert rings[2:] == [None] * 3
    for ring in rings[:2]:
        assert np.column_stack([ring["x"], ring["y"]]) == pytest.approx(millimetres[:, :2])
    page.set_viewport_size({"width": 420, "height": 800})
    expect(page.locator("#drift-plot .main-svg").first).to_have_attribute("width", "388")
    picture(page, "budget-narrow")

    page.get_by_role("link", name="New scan").click()
    upload(page, "faulty.h5", path.read_bytes())
    expect(page.get_by_role("button", name="Transform")).to_be_enabled()
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Solver").select_option("lsq")
    page.get_by_label("Correct the range's errors").uncheck()
    picture(page, "switch")
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#drift-plot")).to_contain_text("Drift, left in the readings")
    assert not any(server.result(shown_job(page))["options"]["corrections"].values())
    assert "corrected" not in [row[1] for row in cells(page, "#budget-terms")]
    expect(page.locator("#rejected")).to_be_hidden()


def test_a_result_from_before_the_budget(tmp_path, page):
    stored = Path(__file__).parents[1] / "stored/version-1"
    shutil.copytree(stored / "jobs", tmp_path / "data/jobs")
    with closing(sqlite3.connect(tmp_path / "data/jobs.sqlite")) as store:
        store.executescript((stored / "jobs.sql").read_text())
    with Server(tmp_path) as server:
        page.goto(f"{server.url}/#/jobs/31341b0ef0014b089ccbf98c8ff7d5e2")
        expect(page.locator("#maps")).to_contain_text("Pattern in u-v")
        expect(page.locator("#cut-caption")).to_contain_text("not the range's systematic errors")
        expect(page.locator("#budget")).to_be_hidden()
        expect(page.locator("#trouble")).to_be_hidden()


def test_beams_are_chosen_by_their_labels(server, page, beams_file):
    job = server.submit(beams_file, {"solver": "pws"})
    entries = server.result(job)["frequencies"]
    page.goto(f"{server.url}/#/jobs/{job}")
    expect(page.locator("#beam option")).to_have_text(["=1+1", 'a/b, "50%"', "-20"])
    expect(page.locator("#frequency option")).to_have_text(["9 GHz", "10 GHz"])
    page.locator("#beam").select_option(label='a/b, "50%"')
    page.locator("#frequency").select_option(label="10 GHz")
    page.locator("#view").select_option("phi")
    assert traces(page)["Co-polar"] == pytest.approx(entries[3]["cuts"][0]["co_db"])
    picture(page, "beams")
    download = saved(page, "GRASP sweep")
    assert download.suggested_filename == "scan-a_b_50_-all-frequencies-far-field.cut"
    query = {"format": "cut", "beam": 'a/b, "50%"', "scale": "directivity"}
    expected = server.http.get(f"/v1/jobs/{job}/results", params=query)
    assert download.path().read_text() == expected.text


def test_the_last_scans_options_are_not_applied_to_the_next(server, page, small_file):
    page.goto(server.url)
    upload(page, 'the 6" horn.h5', small_file.read_bytes())
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Solver").select_option("pws")
    page.get_by_label("Waveguide probe").fill("WR-90")
    page.get_by_label("Correct the range's errors").uncheck()
    page.get_by_label("Any other options").fill('{"cuts": {"phi_deg": [7]}}')
    page.get_by_role("button", name="Transform").click()
    for option in ("solver=pws", "probe.waveguide=WR-90", "corrections.drift=false", "cuts.phi_deg=[7]"):
        expect(page.locator("#options-used")).to_contain_text(option)
    expect(page.locator("#job-label")).to_have_text('the 6" horn.h5')

    page.get_by_role("link", name="New scan").click()
    upload(page, "next.h5", small_file.read_bytes())
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#options-used")).to_have_text("Options: the defaults")
    assert nf2ff.Options.parse(server.result(shown_job(page))["options"]) == nf2ff.Options()


def test_a_sweep_opens_in_its_middle_and_shows_the_other_warnings(server, page, horn, tmp_path):
    three = nf2ff.Scan([9.9e9, 1e10, 1.2e10], horn.x, horn.y, horn.z, ey=np.repeat(horn.fields["ey"], 3, axis=0))
    nf2ff.write_scan(three, tmp_path / "three.h5")
    page.goto(f"{server.url}/#/jobs/{server.submit(tmp_path / 'three.h5', {'solver': 'pws'})}")
    expect(page.locator("#frequency option:checked")).to_have_text("10 GHz")
    expect(page.locator("#other-warnings")).to_contain_text("12 GHz: The step is 0.60 wavelengths")
    expect(page.locator("#warnings")).not_to_contain_text("The step is")
    in_summary = page.locator("#summary-rows small").all_text_contents()
    entries = server.result(shown_job(page))["frequencies"]
    assert [set(codes.split(", ")) for codes in in_summary] == [
        {warning["code"] for warning in found["warnings"]} for found in entries
    ]
    picture(page, "sweep")
    page.locator("#other-warnings").get_by_role("button", name="12 GHz").first.click()
    expect(page.locator("#warnings")).to_contain_text("The step is 0.60 wavelengths")


@pytest.mark.parametrize(("steer_deg", "solver"), [((0, 0), "lsq"), ((25, 200), "lsq"), ((25, 200), "pws")])
def test_the_figures_are_worded_as_in_the_report(server, page, tmp_path, steer_deg, solver):
    samples = noisy(Dipoles.array(5, 5, steer_deg).plane(points=19), -45)
    nf2ff.write_scan(nf2ff.Scan(**samples), tmp_path / "scan.h5")
    with nf2ff.Client(server.url) as client:
        job = client.submit(tmp_path / "scan.h5", solver=solver)
        (found,) = client.result(job).frequencies
    page.goto(f"{server.url}/#/jobs/{job}")
    expect(page.locator("#cut-caption")).to_contain_text(f"reference {found.reference_deg:g}° from x")
    picture(page, f"figures-{steer_deg[0]}-{solver}")
    cards = page.locator("#figures div").all_inner_texts()
    assert [words(card) for card in cards] == [words(f"{name} {value}") for name, value in figure_rows(found)]


def test_a_refusal_that_names_the_grid_and_the_frequencies_asks_for_them(server, page):
    def read_again(answers):
        fill(page, answers)
        with page.expect_request("**/v1/inspect?*") as sent:
            page.get_by_role("button", name="Read again").click()
        return json.loads(re.search(r'\{"input".*\}', sent.value.post_data)[0])["input"]

    refusal = {"detail": "Something is lacking.", "missing": ["input.grid", "input.frequencies_hz"]}
    page.route("**/v1/inspect?*", lambda route: route.fulfill(status=422, json=refusal))
    page.goto(server.url)
    upload(page, "list.csv", b"1,2")
    given = read_again({"Step in x": "12,5", "Frequencies": "8:0.5:9"})
    assert given == {"grid": {"step_m": [0.0125, 0.0125]}, "frequencies_hz": [8e9, 8.5e9, 9e9]}
    given = read_again({"Step in y": "10", "Points in x": "33", "Points in y": "31", "Frequencies": "8,5; 9"})
    assert given == {"grid": {"step_m": [0.0125, 0.01], "shape": [33, 31]}, "frequencies_hz": [8.5e9, 9e9]}
    assert read_again({"Frequencies": "8,9,10"})["frequencies_hz"] == [8e9, 9e9, 10e9]
    page.get_by_label("Frequencies").fill("8:0.3:9")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#scan-problem")).to_contain_text("is not a range")
    picture(page, "grid")


def test_a_refusal_that_names_the_sheet_the_parameter_the_phase_or_the_planes_asks_for_them(server, page):
    missing = ["input.sheet", "input.s_parameter", "input.constant_phase", "input.distances_m"]
    refusal = {"detail": "Something is lacking.", "missing": missing}
    page.route("**/v1/inspect?*", lambda route: route.fulfill(status=422, json=refusal))
    page.goto(server.url)
    upload(page, "list.csv", b"1,2")
    fill(page, {"Sheet": "Run 2", "S-parameter": "S12", "Distance for each file": "90, 240"})
    page.get_by_label("The phase is truly").select_option("yes")
    with page.expect_request("**/v1/inspect?*") as sent:
        page.get_by_role("button", name="Read again").click()
    given = nf2ff.Options.parse(re.search(r'\{"input".*\}', sent.value.post_data)[0]).input
    assert (given.sheet, given.s_parameter, given.constant_phase, given.distances_m) == (
        "Run 2",
        "S12",
        True,
        (0.09, 0.24),
    )


def test_the_amplitude_only_example_under_a_sub_path(server, page):
    def as_a_proxy(route):
        if "/lab/" not in route.request.url:
            outside.append(route.request.url)
        route.continue_(url=route.request.url.replace("/lab/", "/"))

    outside = []
    page.route(f"{server.url}/**", as_a_proxy)
    page.goto(f"{server.url}/lab/")
    page.get_by_role("button", name="Try the amplitude-only example").click()
    expect(page.locator("#maps")).to_contain_text("Aperture phase", timeout=120_000)
    assert max(traces(page)["Co-polar"]) == pytest.approx(0, abs=0.05)
    picture(page, "amplitudes")
    expect(page.locator("#no-phase")).to_be_in_viewport()
    expect(page.locator("#other-classical")).to_be_disabled()
    expect(page.locator("#trouble")).to_be_hidden()
    assert outside == []


def test_a_result_with_no_circular_levels_and_no_phase_map(server, page, small_file):
    def without(route):
        document = route.fetch().json()
        document.pop("aperture_phase", None)
        for found in document.get("frequencies", []):
            found["is_circular"] = True
            for cut in found.get("cuts", []):
                cut["rhcp_db"] = cut["lhcp_db"] = None
        route.fulfill(json=document)

    page.route(re.compile("/v1/.*/(results|words|maps)"), without)
    page.goto(f"{server.url}/#/jobs/{server.submit(small_file, {'solver': 'pws'})}")
    expect(page.locator("#maps .gtitle")).to_have_text(["Near field (dB)", "Pattern in u-v (dB)"])
    expect(page.locator("#circular")).to_have_js_property("disabled", True)
    page.locator("#view").select_option("phi")
    assert max(traces(page)["Co-polar"]) == pytest.approx(0, abs=0.05)
