"""Element positions and weights, as people paste them."""

import numpy as np
import pytest

import nf2ff
from nf2ff.formats.element_lists import read_pairs


@pytest.mark.parametrize(
    "pasted",
    [
        "-7.5 0\n7.5 12.25",
        "-7.5,0\r\n7.5, 12.25\r\n\r\n",
        "-7,5\t0\n7,5\t12,25",
        "-7,5 0\n7,5 12,25",
        "-7,5;0;\n;;\n7,5;12,25;",
        '"-7,5","0"\n"7,5","12,25"',
        "\ufeff\u22127.5\u00a00\n+7.5 1.225E1",
        "x y\n-7.5 0\n7.5 12.25",
        "Panel A\n# as built\nY (cm),X (cm)\n0,-0.75\n1.225,0.75",
        "Element\tx\ty\tz\n\tm\tm\tm\nA1\t-0.0075\t0\t0\nA2\t0.0075\t0.01225\t0",
        "1 -7.5 0\n2 7.5 12.25",
        "A1,-7.5,0\nA2,7.5,12.25",
        "-7.5 0 0\n7.5 12.25 0",
        "0;-7.5;0;3\n1;7.5;12.25;3",
        "-7.5 mm, 0 mm\n7.5mm, 12.25mm",
        "(-7.5, 0)\n(7.5, 12.25)",
        "[[-7.5, 0], [7.5, 12.25]]",
        "[-7.5 0; 7.5 12.25]",
        "[[-7.5   0.  ]\n [ 7.5  12.25]]",
        "| x | y |\n|---|---|\n| -7.5 | 0 |\n| 7.5 | 12.25 |",
    ],
)
def test_positions(pasted):
    assert read_pairs(pasted.encode(), "positions") == pytest.approx(np.array([[-0.0075, 0], [0.0075, 0.01225]]))


@pytest.mark.parametrize(
    "pasted",
    ["0 90\n-20 -45", "0 dB\t90°\n-20 dB\t-45°", "n,Phase (rad),Amplitude (linear)\n1,1.570796,1\n2,-0.785398,0.1"],
)
def test_weights(pasted):
    assert read_pairs(pasted.encode(), "weights") == pytest.approx(np.array([[0, 90], [-20, -45]]), abs=1e-4)


@pytest.mark.parametrize(
    ("pasted", "cause"),
    [
        ("1O 0\n20 0\n30 0", "Line 1"),
        ("10 0\n20\n30 0", "Line 2"),
        ("x,y\n10,0\n20,\n30,0", "Line 3 has no value for y"),
        ("5 10 1\n7 20 2\n9 30 4", "3 columns"),
        ("x (λ),y (λ)\n0,0\n0.5,0", "unknown unit"),
        ("x,height\n0,0\n1,0", "headed x and y"),
        ("none", "two numbers"),
    ],
)
def test_what_could_shift_an_element_is_refused(pasted, cause):
    with pytest.raises(nf2ff.InputError, match=cause):
        read_pairs(pasted.encode(), "positions")
