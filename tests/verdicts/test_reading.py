"""A specification is read as it was meant, or refused with its line."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nf2ff import InputError
from nf2ff.verdicts.reading import parse_requirements

GOOD = """\
name: Horn ±3°  # revision B
limits:
  - figure: directivity_dbi
    min: 18
    band_hz: [9e9, 1.1e10]
    beams: [010, no]
masks:
  - phi_deg: 0
    upper_db:
      - [20, -13]
      - [60, -25]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_any_editor(encoding):
    read = parse_requirements(GOOD.replace("\n", "\r\n").encode(encoding))
    assert (read.name, read.limits[0].band_hz, read.limits[0].beams) == ("Horn ±3°", (9e9, 11e9), ("010", "no"))
    assert read.masks[0].upper_db == ((20, -13), (60, -25))


@pytest.mark.parametrize("layout", [{"indent": "\t"}, {"separators": (",", ":")}])
def test_json_in_any_layout(layout):
    read = parse_requirements(GOOD.replace("Horn", "\U0001f4e1").encode())
    assert parse_requirements(json.dumps(read.model_dump(), **layout).encode()) == read


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("directivity_dbi", "directivity", 3, "Did you mean 'directivity_dbi'?"),
        ("figure:", "figur:", 3, "Did you mean 'figure'?"),
        ("min: 18", "min: 18 dBi", 4, "'min' is invalid"),
        ("min: 18", "min:", 4, "'min' is invalid"),
        ("min: 18", "min: nan", 4, "'min' is invalid"),
        ("min: 18", "min: 18\n    min: 19", 5, "given twice"),
        ("min: 18", "min: 18\n    max: 17", 3, "over 'max'"),
        ("    min: 18\n", "", 3, "takes 'min', 'max' or both"),
        ("    min", "\tmin", 4, "a tab"),
        ("directivity_dbi", "peak_phi_deg", 3, "needs both"),
        ("1.1e10]", "1.1e10", 6, "starts on line 5"),
        ("masks", "mask", 7, "Did you mean 'masks'?"),
        ("phi_deg: 0", "name: a", 8, "'phi_deg' is invalid: it is needed"),
        ("[60, -25]", "[60, -25,5]", 11, "a pair"),
        ("[60, -25]", "[60]", 11, "a pair"),
        ("[60, -25]", "[160, -25]", 11, "90"),
        ("[60, -25]", "[10, -25]", 9, "10° follows 20°"),
        (" -13]\n      - [60, -25]", " 13]", 8, "relative to the peak"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, line, cause):
    with pytest.raises(InputError, match=f"^Line {line} ") as refusal:
        parse_requirements(GOOD.replace(old, new).encode())
    assert cause in str(refusal.value)


@pytest.mark.parametrize("content", [b"", b"{}", b"limits: []", b"[1]", b"\x89HDF\0", b"[" * 1500, b"limits: &a [*a]"])
def test_what_asks_nothing_is_refused(content):
    with pytest.raises(InputError, match="specification"):
        parse_requirements(content)


@settings(max_examples=200)
@given(st.integers(0, len(GOOD)), st.integers(0, 12), st.text("-:[]{},#&*!?'\" \n1e", max_size=3))
def test_a_slip_of_the_hand_is_read_or_refused(start, length, typed):
    try:
        read = parse_requirements((GOOD[:start] + typed + GOOD[start + length :]).encode())
    except InputError as refusal:
        outcome = "specification" in str(refusal)
    else:
        outcome = read.limits or read.masks
    assert outcome
