"""Tables that have a header and a block of rows for each position or frequency."""

import numpy as np
import pytest

import nf2ff

PLACE = {"distance_m": 0.09, "components": ["ey"], "length_unit": "mm"}
VNA = "Freq,S11dB,S11deg,S21dB,S21deg,S12dB,S12deg\n"


def blocks(grid, header, headings=VNA):
    """S21 is ex at 9 GHz and ey at 10 GHz. S12 is ten times that."""
    text = ""
    for n, (x, y, *values) in enumerate(zip(grid.x.flat, grid.y.flat, grid.ex.flat, grid.ey.flat, strict=True)):
        text += header.format(n=n, x=x, y=y, second=f"{2 * n:02}") + headings
        for frequency, value in zip(("9e9", "1e10"), values, strict=True):
            level, phase = 20 * np.log10(abs(value)), np.angle(value, deg=True)
            text += f"{frequency},-17,40,{level},{phase},{level + 20},{phase}\n"
    return text


@pytest.mark.parametrize(
    "header",
    [
        "Point,Pol,Time\n{n},V,09:30:{second}\nX,Y,Roll\n{x},{y},0.0\nVoltages\n1.5,1.5,1.5,1.5,1.5,1.5,1.5\n",
        "# Point {n}: x={x}, y={y}, time=09:30:{second}\n",
        "X position (mm): {x}\nY position (mm): {y}\nTime: 2026-01-15 09:30:{second}\nZ = 50\n\n",
        "X,{x},mm\nY,{y},mm\nElapsed,{second},s\n",
    ],
)
def test_a_header_and_a_sweep_for_each_position(grid, read_text, header):
    scan = read_text(blocks(grid, header), **PLACE)
    grid.check(scan, frequency=(9e9, 1e10), ey=[grid.ex, grid.ey])
    assert scan.time - scan.time[0] == pytest.approx(2 * np.arange(12))


def test_headings_only_at_the_top_and_another_trace(grid, read_text):
    text = VNA + blocks(grid, "x = {x} y = {y}\n", headings="")
    grid.check(read_text(text, s_parameter="S12", frequency_hz=1e10, **PLACE), ey=10 * grid.ey)


def test_a_scanners_own_names_are_listed_and_can_be_mapped(grid, read_text):
    text = blocks(grid, "BS1,BS2\n{y},{x}\n")
    with pytest.raises(nf2ff.InputError, match=r"input\.names.*BS1, BS2"):
        read_text(text, **PLACE)
    grid.check(read_text(text, names={"BS1": "y", "BS2": "x"}, frequency_hz=1e10, **PLACE), ey=grid.ey)


def test_a_block_for_each_frequency(grid, read_text):
    text = ""
    for title, field in (("9 GHz", grid.ex), ("10 GHz", grid.ey)):
        text += f"Frequency: {title}\nx;y;Re;Im\n"
        text += "".join(
            f"{x};{y};{v.real};{v.imag}\n" for x, y, v in zip(grid.x.flat, grid.y.flat, field.flat, strict=True)
        )
    grid.check(read_text(text.replace(".", ","), **PLACE), frequency=(9e9, 1e10), ey=[grid.ex, grid.ey])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("x=0.0, y=112.5", "x=0.0", "line 23 has no y"),
        ("y=112.5\n" + VNA + "9e9", "y=112.5\n" + VNA + "?", "1 rows"),
        ("y=125.0\nFreq,S11", "y=125.0\nFreq,S22", "line 35 on"),
    ],
)
def test_a_damaged_block_is_named(grid, read_text, old, new, cause):
    with pytest.raises(nf2ff.InputError, match=cause):
        read_text(blocks(grid, "x={x}, y={y}\n").replace(old, new, 1), **PLACE)


def test_matrices_that_name_no_frequency_ask_for_them(read_text):
    text = "Real\n1 5 2\n4 3 9\n7 2 6\nImaginary\n2 8 1\n6 1 4\n3 9 5\n"
    with pytest.raises(nf2ff.InputError, match="2 sets of blocks") as refusal:
        read_text(2 * text, **PLACE)
    assert refusal.value.missing == ("input.frequencies_hz",)
