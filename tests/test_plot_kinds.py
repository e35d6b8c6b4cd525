"""What the pictures of a beam, a sweep and an array show, and the report's pages for them."""

import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.text import Text

import nf2ff
from nf2ff.analysis.views import Look
from nf2ff.plots.cuts import beam_figure
from nf2ff.plots.elements import elements_figure
from nf2ff.plots.report import report_pages
from nf2ff.plots.summary import summary_figure
from nf2ff.result import InputFile, Interval
from nf2ff.wording.sweep import sweep_table
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import noisy


@pytest.fixture(scope="module")
def array():
    """Right-hand circular, steered away from the default cuts, with element 7 dead."""
    antenna = Dipoles.array(5, 4, (20, 160), moment=(1, -1j, 0))
    antenna.moments = antenna.moments * (np.arange(40) % 20 != 7)[:, None]
    elements = {"lattice": {"shape": [5, 4], "pitch_m": [0.55 * WAVELENGTH] * 2}, "steer_deg": [20, 160]}
    return nf2ff.transform(nf2ff.Scan(**noisy(antenna.plane(points=25))), solver="lsq", elements=elements)


@pytest.fixture(scope="module")
def sweep(beams_file):
    return nf2ff.transform(beams_file, solver="pws")


def written(*pages):
    return " ".join(text.get_text() for page in pages for text in page.findobj(Text))


def test_both_cuts_pass_through_the_peak_in_its_own_hand(array):
    for panel in beam_figure(array.frequencies[0], "").axes:
        angles, levels = panel.lines[0].get_data()
        assert panel.lines[0].get_label() == "Right-hand"
        assert levels[angles == 0] == pytest.approx(0, abs=0.05)


def test_cuts_that_were_asked_for_are_drawn(array, tmp_path):
    path = tmp_path / "cuts.svg"
    nf2ff.write_plot(nf2ff.recut(array, phi_deg=[133]), path)
    assert "φ = 133°" in path.read_text("utf-8")
    with pytest.raises(nf2ff.InputError, match="one of beam, azimuth_elevation, cuts"):
        nf2ff.write_plot(array, path, kind="polar")


def test_the_elements_picture_has_the_corrections_and_marks_the_dead(array):
    (found,) = array.frequencies
    panel = elements_figure(found, "").axes[3]
    assert panel.lines[0].get_xydata()[0] == pytest.approx([0, -275 * WAVELENGTH])
    corrections = [element.correction_deg for element in found.elements if not element.dead]
    assert panel.collections[0].get_array().tolist() == corrections


def test_the_summary_runs_over_frequency_or_else_over_beams(sweep):
    directivities = [found.metrics.directivity_dbi for found in sweep.frequencies]
    lines = summary_figure(sweep, "").axes[0].lines
    assert lines[2].get_xydata().tolist() == [[9, directivities[4]], [10, directivities[5]]]
    (line,) = summary_figure(sweep.model_copy(update={"frequencies": sweep.frequencies[1::2]}), "").axes[0].lines
    assert line.get_ydata().tolist() == directivities[1::2]


def test_a_beam_that_wavers_about_phi_zero_is_drawn_in_one_piece(array):
    (found,) = array.frequencies
    metrics = [found.metrics.model_copy(update={"peak_phi_deg": phi}) for phi in (359, 1, 358)]
    entries = [found.model_copy(update={"metrics": each}) for each in metrics]
    (line,) = summary_figure(array.model_copy(update={"frequencies": entries}), "").axes[2].lines
    assert line.get_ydata() == pytest.approx([-1, 1, -2])


def test_a_bound_is_not_shown_as_a_value(array):
    intervals = {
        "highest_sidelobe_db": Interval(state="below", high=-41.5),
        "directivity_dbi": Interval(state="untrusted"),
    }
    found = array.frequencies[0].model_copy(update={"intervals": intervals})
    headings, _, row = sweep_table([found])
    assert [row[headings.index(name)] for name in ("Directivity", "Sidelobe")] == ["?", "<-41"]
    measured, bound = summary_figure(array.model_copy(update={"frequencies": [found]}), "").axes[5].lines
    assert (np.isnan(measured.get_ydata()).all(), bound.get_marker(), list(bound.get_ydata())) == (True, "v", [-41.5])


def test_the_report_says_where_its_result_came_from_and_loses_no_note(array):
    note = "\n".join(f"Line {number}." for number in range(80))
    file = InputFile(format="nf2ff HDF5", sha256="ab" * 32, name="panel.h5")
    named = array.model_copy(
        update={"name": "Panel 7", "note": note, "created": "2026-01-15T09:30:00Z", "inputs": [file]}
    )
    text = written(*report_pages(named, named.frequencies[0], ""))
    facts = ["Panel 7", "2026-01-15 at 09:30:00 UTC", "panel.h5", file.sha256, array.software, "taken as ideal"]
    facts += ["25 x 25 grid over 359.8 x 359.8 mm, step 14.99 x 14.99 mm, at 89.94 mm", "1 dead (index 7)"]
    assert [fact for fact in [*facts, "Error budget", *note.splitlines()] if fact not in text] == []


def test_the_report_of_a_sweep_ends_with_its_table(sweep):
    text = written(report_pages(sweep, sweep.frequencies[0], "")[-1])
    assert all(f"{found.metrics.directivity_dbi:.2f}" in text for found in sweep.frequencies)


def test_the_report_follows_a_view(array, tmp_path):
    (found,) = array.frequencies
    look = Look(span_deg=12, step_deg=0.5, basis="linear", levels="dbi")
    (first, *_) = report_pages(array, found, "", "azimuth_elevation", look)
    panel = next(axes for axes in first.findobj(Axes) if axes.get_xlabel() == "Azimuth (degrees)")
    azimuths, levels = panel.lines[0].get_data()
    assert (panel.lines[0].get_label(), np.ptp(azimuths), len(azimuths)) == ("Co-polar", 24, 49)
    # Each linear part of a circular wave has half of its power.
    assert levels.max() == pytest.approx(found.metrics.directivity_dbi - 3, abs=0.7)
    assert "Ludwig 2" in written(first)
    with pytest.raises(nf2ff.InputError, match="'levels' is invalid"):
        nf2ff.write_plot(array, tmp_path / "plot.png", look={"levels": "watts"})
