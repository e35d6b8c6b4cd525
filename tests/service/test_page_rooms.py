"""On the web page: a sweep with echoes and its gate, and a robot's table."""

import numpy as np
import pytest
from playwright.sync_api import expect

import nf2ff
from browsing import cells, fill, picture, plotted, rerun, shown_job, upload
from truth import antennas
from truth.echoes import Room

ROOM = Room(distance=5.0, cable_s=23e-9, port_db=-24, face_db=-28, walls=((0, 10.0, 0.4),), noise_db=-70)


def gate_ends(page):
    return page.evaluate("document.getElementById('time-plot').layout.shapes.flatMap(({ x0, x1 }) => [x0, x1])")


def test_a_sweep_shows_its_echoes_its_gate_and_its_group_delay(server, page, tmp_path):
    antenna = antennas.Antenna.huygens(antennas.lattice(4, 4, 0.5, 0.5), (0, 1, 0))
    nf2ff.write_scan(nf2ff.Scan(**ROOM.measure(antenna)), tmp_path / "room.h5")
    page.goto(server.url)
    upload(page, "room.h5", (tmp_path / "room.h5").read_bytes())
    page.get_by_text("Options", exact=True).click()
    form = page.locator("#scan-form")
    form.get_by_label("Solver").select_option("pws")
    form.get_by_label("Time gate").select_option("ends")
    fill(form, {"Gate's start": "0.5", "Gate's stop": "0.7"})
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#scan-problem")).to_contain_text("Gate's start (ns)")
    fill(form, {"Gate's start": "-0.5"})
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#time-caption")).to_contain_text("gated from -0.50 ns to 0.70 ns", timeout=120_000)
    assert gate_ends(page) == pytest.approx([-0.5, 0.7])
    expect(page.locator("#gate-now")).to_be_hidden()

    # The sweep's step leaves a window of 10 ns, in which the cable's delay wraps twice.
    expect(page.locator("#figures")).to_contain_text("Group delay")
    page.get_by_label("Figure to plot").select_option("group_delay_s")
    delays = [1e9 * found["metrics"]["group_delay_s"] for found in server.result(shown_job(page))["frequencies"]]
    assert plotted(page, "#trend-plot")[0]["y"] == pytest.approx(delays)
    assert np.median(delays) == pytest.approx(3, abs=0.1)
    assert len(cells(page, "#summary-rows")) == ROOM.frequencies

    page.get_by_text("Run again").click()
    expect(page.locator("#rerun-form").get_by_label("Gate's start")).to_have_value("-0.5")
    page.locator("#rerun-form").get_by_label("Time gate").select_option("")
    assert "gate" not in rerun(page, server)
    expect(page.locator("#time-caption")).to_contain_text("not gated")
    picture(page, "echoes")
    assert rerun(page, server, "Gate the echoes in a new job")["gate"] == "auto"
    measured, gated = plotted(page, "#time-plot")
    # The first echo goes to the antenna and back: ten wavelengths at 10 GHz.
    at_echo = np.abs(np.subtract(measured["x"], 1)).argmin()
    assert gated["y"][at_echo] < measured["y"][at_echo] - 10


def test_a_robots_table_is_asked_for_its_conventions(server, page):
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(-5, 6) * 14, np.arange(-5, 6) * 14))
    # The tool's z points back at the antenna, and leans by up to 14°.
    rows = [f"10,{a},{b},100,0,{a / 5},180,1,{a / 99},0.5,{b / 99}" for a, b in zip(x, y, strict=True)]
    table = "\n".join(["f (GHz),x (mm),y (mm),z (mm),A,B,C,Ex re,Ex im,Ey re,Ey im", *rows])
    page.goto(server.url)
    upload(page, "robot.csv", table.encode())
    page.get_by_label("The tool's rotation").select_option("intrinsic-zyx")
    page.get_by_label("Unit of its angles").select_option("deg")
    fill(page, {"The tool's axes": "z, x"})
    picture(page, "robot-questions")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#understood")).to_contain_text("looks up to 14.0° from -z")
    page.get_by_role("button", name="Change the components").click()
    fill(page, {"sign to flip": "ez"})
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#scan-problem")).to_contain_text("has only ex and ey")
    fill(page, {"sign to flip": "ey"})
    page.get_by_role("button", name="Read again").click()
    expect(page.get_by_role("button", name="Transform")).to_be_enabled()
    picture(page, "robot")
