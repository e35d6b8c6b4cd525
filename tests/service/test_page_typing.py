"""Numbers are read as they were meant or asked about, and errors speak the page's own language."""

import numpy as np
import pytest
from playwright.sync_api import expect

from browsing import cells, fill, open_job, picture, upload

#: A shape of field, a text, and its numbers; or the spellings to choose between; or None if it is no number.
READINGS = [
    ("number", "16,5", [16.5]),
    ("number", "−0,125", [-0.125]),
    ("number", "1,000.5", [1000.5]),
    ("number", "1,000", ["1.000", "1000"]),
    ("number", "0x10", None),
    ("number", "1 000", None),
    ("list", "16,5", ["16.5", "16, 5"]),
    ("list", "0,45, 90", ["0.45, 90", "0, 45, 90"]),
    ("list", "0,45,90", [0, 45, 90]),
    ("list", "0,-45", [0, -45]),
    ("list", "8.5,9", [8.5, 9]),
    ("list", "0,05", [0.05]),
    ("list", "16,5; 17", [16.5, 17]),
    ("range", "8:0,5:9", [8, 8.5, 9]),
]
READ = """async ([shape, text]) => {
  const { readNumbers } = await import("./static/numbers.js");
  try { return readNumbers(text, shape); } catch (error) { return error.spellings ?? null; }
}"""


def test_each_use_of_the_comma(server, page):
    page.goto(server.url)
    assert [(shape, text, page.evaluate(READ, [shape, text])) for shape, text, _ in READINGS] == READINGS


def test_an_ambiguous_gain_is_asked_about_and_the_answer_is_shown(server, page, small_file):
    standard = server.submit(small_file, {"solver": "pws"})
    server.result(standard)
    open_job(page, server, server.submit(small_file, {"solver": "pws"}))
    page.get_by_text("Add the gain").click()
    page.get_by_label("The standard's job").select_option(standard)
    fill(page, {"Its gain": "16,5"})
    page.get_by_role("button", name="Find the gain").click()
    expect(page.locator("#gain-problem")).to_contain_text("could mean “16.5” or “16, 5”")
    picture(page, "ambiguous")
    page.locator("#gain-form .readings").get_by_role("button", name="16.5", exact=True).click()
    page.get_by_role("button", name="Find the gain").click()
    expect(page.locator("#summary-head")).to_contain_text("Gain (dBi)")
    assert cells(page, "#summary-rows")[0][2] == "16.50"

    page.locator("#view").select_option("phi")
    fill(page, {"Cuts at φ": "0,45,400"})
    expect(page.locator("#recut-form .readings")).to_have_text("Cuts at φ (°): read as 3 values: 0; 45; 400")
    page.get_by_role("button", name="Re-cut").click()
    expect(page.locator("#view-problem")).to_have_text("Cuts at φ (°): it must be at most 360.")


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"Antenna height": "-4"}, "Antenna height: it must be more than 0."),
        ({"Antenna width": "1e12"}, "Antenna width: it must be at most 1000000000 mm."),
        ({"Distance": "1,000"}, "Distance: “1,000” could mean “1.000” or “1000”. Which?"),
    ],
)
def test_a_plans_errors_name_its_fields_in_their_units(server, page, answers, message):
    page.goto(f"{server.url}/#/plan")
    fill(page, {"Top frequency": "10", "Antenna width": "60", "Antenna height": "40", "Distance": "150"} | answers)
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.locator("#plan-problem")).to_have_text(message)


def bare_table(scan, *columns):
    return "\n".join(" ".join(f"{value:.6g}" for value in row) for row in zip(scan.x, scan.y, *columns, strict=True))


def test_the_form_takes_its_own_examples_and_names_no_option(server, page, small_scan):
    (field,) = small_scan.fields["ey"]
    page.goto(server.url)
    upload(page, "bare.txt", bare_table(small_scan, field.real, field.imag).encode())
    problem = page.locator("#scan-problem")
    expect(problem).to_contain_text("“Role of each column”, such as x, y, amplitude, phase.")
    fill(page, {"Role of each column": '["x", "y", "real", "imag"]'})
    page.keyboard.press("Enter")
    expect(problem).to_contain_text("“Distance from the antenna (mm)”")
    expect(problem).not_to_contain_text("input.")
    picture(page, "missing")
    fill(page, {"Frequency (GHz)": "10", "Distance from the antenna": "-60"})
    page.get_by_label("Unit of the positions").select_option("m")
    page.get_by_label("Polarisation of bare.txt").select_option("ey")
    expect(problem).to_have_text("Distance from the antenna (mm): it must be more than 0.")
    fill(page, {"Distance from the antenna": "60"})
    page.keyboard.press("Enter")
    page.get_by_text("Options", exact=True).click()
    fill(page, {"Waveguide probe": "Ideal"})
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#options-used")).to_contain_text('input.components=["ey"]')
    expect(page.locator("#options-used")).not_to_contain_text("probe")


def test_the_refusal_for_no_phase_has_a_field_for_its_answer(server, page, small_scan):
    (field,) = np.abs(small_scan.fields["ey"])
    table = "x (m),y (m),z (m),f (GHz),Ey_real,Ey_imag\n" + "".join(
        f"{x},{y},0.06,10,{level},0\n" for x, y, level in zip(small_scan.x, small_scan.y, field, strict=True)
    )
    page.goto(server.url)
    upload(page, "flat.csv", table.encode())
    expect(page.locator("#scan-problem")).to_contain_text("set “Use the amplitudes alone”")
    page.get_by_label("Use the amplitudes alone").select_option("yes")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#understood")).to_contain_text("with no phase")
