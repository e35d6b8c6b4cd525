"""On the web page: a cable that is boxed and left out, a unit beside a good one, and a reflector's surface."""

import numpy as np
import pytest
from playwright.sync_api import expect

import nf2ff
from browsing import cells, fill, fits_a_phone, open_job, picture, plotted, rerun, saved, shown_job
from truth import antennas
from truth.closed_form import WAVELENGTH, K
from truth.compare import noisy

MM = 1e3 * WAVELENGTH
PLAIN = {"solver": "lsq", "aperture": {"depth_m": 0}, "corrections": False}


def submit(server, folder, antenna, options, seed=0, **plane):
    nf2ff.write_scan(nf2ff.Scan(**noisy(antenna.plane(**plane), seed=seed)), folder / "unit.h5")
    return server.post(folder / "unit.h5", options, name="unit.h5").json()["id"]


def drag(page, plot, start, end):
    """From one point to another, each in the units of the plot's axes."""
    plot.scroll_into_view_if_needed()
    pixels = plot.evaluate(
        """(plot, points) => {
          const { xaxis, yaxis } = plot._fullLayout, { left, top } = plot.getBoundingClientRect();
          return points.map(([x, y]) => [left + xaxis._offset + xaxis.l2p(x), top + yaxis._offset + yaxis.l2p(y)]);
        }""",
        [start, end],
    )
    page.mouse.move(*pixels[0])
    page.mouse.down()
    page.mouse.move(*pixels[1], steps=4)
    page.mouse.up()


def typed_boxes(page):
    rows = page.locator("#box-rows tr").all()
    return np.array([[field.input_value() or "nan" for field in row.locator("input").all()] for row in rows], float)


def outlines(plot):
    return plot.evaluate("(plot) => (plot.layout.shapes ?? []).map(({ x0, x1, y0, y1 }) => [x0, x1, y0, y1])")


def highest(heatmap):
    values = np.array(heatmap["z"], float)
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    return heatmap["x"][column], heatmap["y"][row], values[row, column]


def test_a_box_is_drawn_round_a_cable_and_the_cable_is_left_out(server, page, tmp_path):
    horn, along = antennas.horn(3, 2, 20), np.arange(1, 3, 0.2)
    sites = np.column_stack([np.full_like(along, 5), along, np.full_like(along, -0.2)])
    cable = antennas.Antenna(sites, np.outer(0.02 * np.exp(-0.2j * K * along), (0, 1, 0)))
    open_job(page, server, submit(server, tmp_path, horn + cable, {"solver": "lsq"}, points=35))
    leave_out = "Leave the boxes out in a new job"
    page.get_by_role("button", name=leave_out).click()
    expect(page.locator("#origins-problem")).to_have_text("Draw or add a box first.")

    expect(page.locator("#origin-maps .gtitle")).to_have_count(3)
    front, side, _ = page.locator("#origin-maps .plot").all()
    drag(page, side, (-200, -60), (-120, 20))
    drag(page, front, (190, 120), (110, 0))
    expect(page.locator("#box-rows tr")).to_have_count(2)
    whole = 17 * 0.5 * MM
    drawn = np.array([[-200, -120, -whole, whole, -60, 20], [110, 190, 0, 120, np.nan, np.nan]])
    assert typed_boxes(page)[:, :2] == pytest.approx(drawn[:, :2], abs=4)
    assert typed_boxes(page)[:, 4:] == pytest.approx(drawn[:, 4:], abs=4, nan_ok=True)
    assert typed_boxes(page)[0, 2] <= -whole + 1
    picture(page, "boxes")
    assert fits_a_phone(page, "boxes")
    page.locator("#box-rows").get_by_role("button", name="Remove").first.click()
    fill(page, {"Box 1, x from": "105", "Box 1, x to": "195", "Box 1, y from": "0", "Box 1, y to": "120,5"})
    page.get_by_role("button", name="Type a box").click()
    assert outlines(front) == [pytest.approx([105, 195, 0, 120.5])]
    page.get_by_role("button", name=leave_out).click()
    expect(page.locator("#origins-problem")).to_have_text("Fill in “Box 2, x from (mm)”.")
    page.locator("#box-rows").get_by_role("button", name="Remove").last.click()

    def error_db():
        cut = server.result(shown_job(page))["frequencies"][0]["cuts"][0]
        theta, true = np.array(cut["theta_deg"]), horn.far_field(np.array(cut["theta_deg"]), 0)[1]
        errors = np.abs(np.hypot(cut["e_phi"]["re"], cut["e_phi"]["im"]) - np.abs(true))
        return 20 * np.log10(errors[np.abs(theta) < 40].max() / np.abs(true).max())

    with_cable = error_db()
    (box,) = rerun(page, server, leave_out)["aperture"]["exclude"]
    assert (box["x_m"], box["y_m"]) == ([0.105, 0.195], [0, 0.1205])
    assert error_db() < with_cable - 10
    expect(page.locator("#job-label")).to_have_text("unit, without 1 box")
    expect(page.locator("#budget-terms")).to_contain_text("excluded")
    expect(page.locator("#origin-maps .gtitle")).to_have_count(3)
    assert outlines(front) == [pytest.approx([105, 195, 0, 120.5])]


def test_a_faulty_element_is_placed_by_the_difference_from_a_good_unit(server, page, tmp_path):
    sites = antennas.lattice(6, 6, 0.6, 0.6)
    is_faulty = np.hypot(sites[:, 0] - 0.9, sites[:, 1] + 0.3) < 0.1
    good, faulty = (
        submit(server, tmp_path, antennas.Antenna.huygens(sites, np.outer(drives, (0, 1, 0))), PLAIN, seed)
        for seed, drives in enumerate([np.ones(36), np.where(is_faulty, np.exp(0.7j), 1)])
    )
    server.result(good)
    open_job(page, server, faulty)
    page.get_by_text("The difference from a reference unit").click()
    page.get_by_label("The good unit's job").select_option(good)
    page.get_by_role("button", name="Subtract it").click()
    expect(page.locator("#difference-maps .gtitle")).to_have_count(3)
    ((_, x, y, _, _, phase),) = cells(page, "#place-rows")
    assert (float(x), float(y)) == pytest.approx((0.9 * MM, -0.3 * MM), abs=0.2 * MM)
    assert 15 < float(phase) < 40  # blurred with its neighbours'
    phases, _ = plotted(page, "#difference-maps .plot:nth-child(2)")
    assert highest(phases)[:2] == pytest.approx((0.9 * MM, -0.3 * MM), abs=0.3 * MM)
    picture(page, "difference")
    assert saved(page, "Save the difference (PDF)").path().read_bytes().startswith(b"%PDF")
    fill(page, {"Maps at z": "-10"})
    expect(page.locator("#differed")).to_be_hidden()
    page.get_by_role("button", name="Subtract it").click()
    expect(page.locator("#difference-cards")).to_contain_text("at z = -10.0 mm")


def test_a_dent_in_a_dish_is_mapped(server, page, tmp_path):
    diameter, focal, height = 12, 4.8, 0.05
    feed = antennas.Antenna.huygens(antennas.lattice(2, 2, 0.3, 0.3), (1, 1j, 0), facing=-antennas.UP)
    x, y, _ = antennas.lattice(35, 35, 0.35, 0.35).T
    x, y = (each[np.hypot(x, y) < diameter / 2] for each in (x, y))
    dent = height * np.exp(-((x + 2.5) ** 2 + (y - 2) ** 2) / 1.2**2)
    sites = np.column_stack([x, y, (x**2 + y**2) / (4 * focal) - focal + dent])
    areas = 0.35**2 * np.column_stack([-x / (2 * focal), -y / (2 * focal), np.ones_like(x)])
    dish = feed + antennas.Antenna(sites, -1j * np.cross(areas, feed.fields(*sites.T)[1].T))
    open_job(page, server, submit(server, tmp_path, dish, {"solver": "pws"}, points=45, distance=2))
    page.get_by_text("A reflector's surface").click()
    fill(page, {"Focal length": f"{focal * MM}", "Diameter": "-1"})
    page.get_by_role("button", name="Map the surface").click()
    expect(page.locator("#surface-problem")).to_contain_text("Diameter (mm)")
    fill(page, {"Diameter": f"{diameter * MM}"})
    page.get_by_role("button", name="Map the surface").click()
    *place, rise = highest(plotted(page, "#surface-maps .plot:first-child")[0])
    assert place == pytest.approx((-2.5 * MM, 2 * MM), abs=0.5 * MM)
    assert rise == pytest.approx(height * MM, rel=0.3)
    expect(page.locator("#surface-cards")).to_contain_text("mm rms")
    picture(page, "surface")
