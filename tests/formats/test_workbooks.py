"""Workbooks as labs lay them out."""

import re
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pytest

import nf2ff

PLACE = {"distance_m": 0.09, "frequency_hz": 1e10}
HEADINGS = ["x (mm)", "y (mm)", "Ey amplitude (dB)", "Ey phase (deg)"]


@pytest.fixture
def save(tmp_path):
    def save(*sheets, change=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(list(row))
        change(book)
        book.save(tmp_path / "upload")
        return tmp_path / "upload"

    return save


def polar(field):
    return 20 * np.log10(abs(field)), np.angle(field, deg=True)


def rows(*columns):
    return np.column_stack([np.ravel(column) for column in columns]).tolist()


def test_a_hidden_sheet_is_read_only_if_it_is_asked_for(grid, save):
    def hide(book):
        book.worksheets[0].sheet_state = "hidden"
        book.active = 1

    path = save(*([HEADINGS, *rows(grid.x, grid.y, *polar(field))] for field in (grid.ex, grid.ey)), change=hide)
    grid.check(nf2ff.read_scan(path, PLACE), ey=grid.ey)
    grid.check(nf2ff.read_scan(path, PLACE | {"sheet": "Sheet"}), ey=grid.ex)


def store_values(path, values):
    """As the formulas' results, which openpyxl cannot write."""
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, part in parts.items():
            book.writestr(name, re.sub(r"</f><v ?/?>(</v>)?", lambda _: f"</f><v>{next(values)}</v>", part))


@pytest.mark.parametrize("stored", [None, [0] * 12, "true values"])
def test_a_formula_counts_only_if_it_was_calculated(grid, save, stored):
    level, phase = polar(grid.ey)
    table = [[x, y, f"=E{n}+0", *rest] for n, (x, y, *rest) in enumerate(rows(grid.x, grid.y, phase, level), 2)]
    path = save([HEADINGS, *table])
    if stored:
        store_values(path, iter(level.flat if stored == "true values" else stored))
    if stored == "true values":
        grid.check(nf2ff.read_scan(path, PLACE), ey=grid.ey)
    else:
        with pytest.raises(nf2ff.InputError, match=r"Line 2: the formula '=E2\+0' has no calculated value"):
            nf2ff.read_scan(path, PLACE)


@pytest.mark.parametrize("shown_as", ["[h]:mm:ss", "h:mm:ss"])
def test_a_stopwatch_may_pass_a_day(grid, save, shown_as):
    def show(book):
        for cell in book.worksheets[0]["E"]:
            cell.number_format = shown_as

    seconds = 20000.5 * np.arange(12)
    table = [[*row[:4], timedelta(seconds=row[4])] for row in rows(grid.x, grid.y, *polar(grid.ey), seconds)]
    scan = nf2ff.read_scan(save([[*HEADINGS, "Time"], *table], change=show), PLACE)
    assert scan.time == pytest.approx(seconds, abs=1e-3)


@pytest.mark.parametrize(
    "headings",
    [
        [["Position (mm)", None, "Ex", None, "Ey", None], ["x", "y", *["Amplitude (dB)", "Phase (deg)"] * 2]],
        [["x (mm)", "y (mm)", "Ex", "Ex", "Ey", "Ey"], [None, None, "dB", "deg", "dB", "deg"]],
        [["Scanner", None, "Ex", None, "Ey"], ["x", "y", *["Mag", "Phase"] * 2], ["mm", "mm", *["dB", "deg"] * 2]],
    ],
)
def test_headings_in_several_rows(grid, save, headings):
    path = save([["Horn 3"], *headings, *rows(grid.x, grid.y, *polar(grid.ex), *polar(grid.ey))])
    grid.check(nf2ff.read_scan(path, PLACE))


@pytest.mark.parametrize("other", ["S11", "Hx"])
def test_the_parts_of_another_quantity_are_not_the_field(grid, save, other):
    headings = [[None, None, other, None, "S21"], ["x (mm)", "y (mm)", "Re", "Im", "Re", "Im"]]
    path = save([*headings, *rows(grid.x, grid.y, grid.ex.real, grid.ex.imag, grid.ey.real, grid.ey.imag)])
    grid.check(nf2ff.read_scan(path, PLACE | {"components": ["ey"]}), ey=grid.ey)


def below(title, level, phase):
    return [title, ["Magnitude (dB)"], *level, [], ["Phase (deg)"], *phase]


def beside(title, level, phase):
    labels = ["Magnitude (dB)", *[None] * len(level[0]), "Phase (deg)"]
    return [title, labels, *([*one, None, *other] for one, other in zip(level, phase, strict=True))]


@pytest.mark.parametrize("arrange", [below, beside])
@pytest.mark.parametrize("corner", ["no edges", None, "y \\ x", 0])
def test_blocks_of_magnitude_and_phase(grid, save, arrange, corner):
    def block(values):
        if corner == "no edges":
            return values.tolist()
        return [[corner, *grid.x[0]], *np.column_stack([grid.y[:, 0], values]).tolist()]

    sheet = [["Horn 3"]]
    for title, field in ((["Frequency (MHz)", 9000], grid.ex), (["10 GHz"], grid.ey)):
        sheet += arrange(title, *map(block, polar(field)))
    options = {"distance_m": 0.09, "components": ["ey"], "length_unit": "mm"}
    if corner == "no edges":
        options["grid"] = {"step_m": [0.015, 0.0125]}
        grid.x -= 7.5
        grid.y -= 112.5
    grid.check(nf2ff.read_scan(save(sheet), options), frequency=(9e9, 1e10), ey=[grid.ex, grid.ey])
    with pytest.raises(nf2ff.InputError, match="differ in count, size or frequency"):
        nf2ff.read_scan(save(sheet[:-1]), options)


def test_blocks_whose_rows_are_numbered(grid, save):
    level, phase = (np.column_stack([np.arange(1, 5), part.T]).tolist() for part in polar(grid.ey))
    options = PLACE | {"components": ["ey"], "grid": {"step_m": [0.015, 0.0125]}, "array_order": "xy"}
    grid.x -= 7.5
    grid.y -= 112.5
    grid.check(nf2ff.read_scan(save(below([], level, phase)), options), ey=grid.ey)


def test_a_list_is_not_taken_for_blocks(grid, save):
    table = [[level, "ok", n, phase] for n, (level, phase) in enumerate(rows(*polar(grid.ey)))]
    options = PLACE | {"components": ["ey"], "grid": {"step_m": [0.015, 0.0125], "shape": [4, 3]}}
    grid.x -= 7.5
    grid.y -= 112.5
    grid.check(nf2ff.read_scan(save([["S21"], ["dB", "Status", "Number", "Phase (deg)"], *table]), options), ey=grid.ey)


def test_a_sheet_for_the_magnitude_and_one_for_the_phase(grid, save):
    def name(book):
        book.worksheets[0].title, book.worksheets[1].title = "Magnitude (dB)", "Phase (deg)"

    sheets = ([[None, *grid.x[0]], *np.column_stack([grid.y[:, 0], part]).tolist()] for part in polar(grid.ey))
    options = PLACE | {"components": ["ey"], "length_unit": "mm"}
    grid.check(nf2ff.read_scan(save(*sheets, change=name), options), ey=grid.ey)
