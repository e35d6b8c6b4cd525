"""The error budget in the terminal and the report. The budget is made up, so that every figure is known."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import nf2ff
from nf2ff.cli.listings import result_text
from nf2ff.plots.report import report_pages
from nf2ff.result import DriftCurve, Notice, RangeError, RejectedSample

OUTLIERS = "2 of the samples contradict the others; the worst is at x = 0.03 m. They were left out of the fit."
BUDGET = [
    ("noise", "bounded", -52.2, "The noise is 60 dB under the largest reading."),
    ("linear_drift", "unobservable", None, "Measure one line again."),
    ("drift", "corrected", -36.9, "Taken out: 5.7° and 0.1 dB from peak to peak."),
    ("stray", "bounded", None, "None was found beside the antenna."),
    ("leakage", "bounded", -48.0, "None was found."),
    ("outliers", "corrected", -25.8, OUTLIERS),
    ("model", "bounded", None, "The residual is not noise."),
    ("echo", "unobservable", None, "Add a plane."),
]
FINDINGS = {
    "range_errors": [
        RangeError(**dict(zip(("term", "state", "level_db", "message"), row, strict=True))) for row in BUDGET
    ],
    "warnings": [Notice(code="outliers", message=f"{OUTLIERS} Measure them again.")],
    "assumptions": [],
    "drift": DriftCurve(progress=[0, 0.5, 1], duration_s=600, gain_db=[0, 0.1, 0], phase_deg=[-3, 0, 2.7]),
    "rejected": [
        RejectedSample(index=7, x_m=0.03, y_m=-0.015, z_m=0.06),
        RejectedSample(index=90, x_m=-0.045, y_m=0, z_m=0.06),
    ],
}


@pytest.fixture(scope="module")
def fitted(small_scan):
    return nf2ff.transform(small_scan, solver="lsq")


def with_findings(result, count=1, **changes):
    return result.model_copy(
        update={"frequencies": [result.frequencies[0].model_copy(update=FINDINGS | changes)] * count}
    )


def pages(result):
    return report_pages(result, result.frequencies[0], "Horn")


def texts(page):
    return [text.get_text() for text in page.findobj(Text)]


def test_the_terminal_ranks_the_terms_and_does_not_repeat_a_warning(fitted):
    assert result_text(with_findings(fitted)).splitlines()[-7:-1] == [
        "  Range errors      largest effect on the pattern, relative to its peak",
        "    Corrected       outliers -26 dB: 2 of the samples contradict the others",
        "                    drift    -37 dB: 5.7° and 0.1 dB from peak to peak",
        "    Bounded         leakage -48 dB, noise -52 dB, model",
        "    Not found       stray",
        "    Unobservable    linear drift, echo",
    ]


def test_a_sweep_gives_each_term_at_its_worst_and_each_warning_once(fitted):
    sweep = with_findings(fitted, 3)
    worse = [RangeError(term="drift", state="corrected", level_db=-20, message="")]
    sweep.frequencies[1] = sweep.frequencies[1].model_copy(update={"range_errors": worse, "warnings": []})
    lines = result_text(sweep).splitlines()
    assert lines[-3:] == [
        "Range errors at their worst: corrected drift -20 dB, outliers -26 dB; largest bound leakage -48 dB",
        "Unobservable in this sweep: linear drift, echo",
        f"Warning 1 (outliers), in 2 of 3 patterns: {OUTLIERS} Measure them again.",
    ]
    assert [line.endswith("  1") for line in lines[3:-4]] == [True, False, True]


def test_a_sweep_gives_notes_that_differ_only_in_their_numbers_each_a_line(fitted):
    notes = ["Line 3 ('20 1') was left out.", "Line 9 ('40 2') was left out."]
    lines = result_text(with_findings(fitted, 3, assumptions=notes)).splitlines()
    assert [line for line in lines if line.startswith("Note")] == [f"Note: {note}" for note in notes]


def test_the_report_has_the_budget_the_drift_and_the_rejected_samples(fitted, tmp_path):
    result = with_findings(fitted)
    first, second, _ = pages(result)
    assert "It leaves out the unobservable terms: linear drift, echo." in " ".join(texts(first))
    written = "|".join(texts(second))
    assert "drift|corrected|-36.9 dB|Taken out: 5.7° and 0.1 dB from peak to peak.|leakage|bounded|-48.0 dB" in written
    assert "7|30.00|-15.00|60.00|90|-45.00|0.00|60.00" in written
    curves = {panel.get_ylabel(): panel.lines[0].get_xydata() for panel in second.axes if panel.lines}
    assert curves["Phase (degrees)"].tolist() == [[0, -3], [5, 0], [10, 2.7]]
    assert curves["Gain (dB)"].tolist() == [[0, 0], [5, 0.1], [10, 0]]
    assert curves["y (mm)"] == pytest.approx(np.array([[30, -15], [-45, 0]]))
    path = tmp_path / "report.pdf"
    nf2ff.write_plot(result, path)
    assert b"/Count 3" in path.read_bytes()


def test_the_report_with_no_time_no_correction_and_many_outliers(fitted):
    changes = {
        "range_errors": [RangeError(term="drift", state="bounded", level_db=-30, message="Found.")],
        "drift": FINDINGS["drift"].model_copy(update={"duration_s": None}),
        "rejected": FINDINGS["rejected"] * 50,
    }
    page = pages(with_findings(fitted, **changes))[1]
    expected = {"Drift, left in the readings", "Progress through the scan (%)"}
    assert expected | {"The result's field 'rejected' lists 86 more."} <= set(texts(page))
    assert page.axes[0].lines[0].get_xdata().tolist() == [0, 50, 100]


def test_results_with_no_budget_show_none(small_scan):
    stored = nf2ff.read_result(
        Path(__file__).parent / "stored/version-1/jobs/31341b0ef0014b089ccbf98c8ff7d5e2/result-1.h5"
    )
    classical = nf2ff.transform(small_scan, solver="pws")
    for result, band in ((stored, "not the range's systematic errors"), (classical, "has no error band")):
        assert "Range errors" not in result_text(result)
        page, *others = pages(result)
        assert len(others) == (result is stored)  # the aperture's page, which `pws` lacks
        assert band in " ".join(texts(page))
