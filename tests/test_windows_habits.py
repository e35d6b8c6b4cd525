"""What Windows does, imitated: consoles with old code pages, and files that cannot be replaced while open."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import nf2ff
from command_line import run
from nf2ff.cli.printing import say


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "θ = 3 ± 1°, φ = 0°, 0.5 λ, 天"),
        ("cp1252", "theta = 3 ± 1°, phi = 0°, 0.5 lambda, ?"),
        ("ascii", "theta = 3 +/- 1 deg, phi = 0 deg, 0.5 lambda, ?"),
    ],
)
def test_signs_that_a_console_lacks_are_spelled_out(encoding, expected):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    say("θ = 3 ± 1°, φ = 0°, 0.5 λ, 天", console)
    console.seek(0)
    assert console.read() == expected + "\n"


def test_a_summary_loses_no_sign_in_ascii(small_file):
    command = [sys.executable, "-m", "nf2ff", "transform", small_file, "--solver", "lsq"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, encoding="ascii")
    assert "dBi (forward hemisphere) at theta = " in printed
    assert "?" not in printed


def test_an_output_that_is_open_elsewhere_is_saved_beside_it(small_file, tmp_path, monkeypatch):
    held, other = tmp_path / "far.h5", tmp_path / "figures.csv"
    held.write_text("open in a viewer")
    replace = Path.replace

    def replace_unless_held(source, target):
        if target == held:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_held)
    outcome = run("transform", small_file, "--solver", "lsq", "-o", held, "--summary", other)
    (spare,) = set(tmp_path.iterdir()) - {held, other}
    assert outcome.exit_code == 1
    assert f"open in another program or protected, so the new file was saved as {spare.name}" in outcome.stderr
    assert nf2ff.read_result(spare).frequencies[0].fit.residual_db < -40
    assert held.read_text() == "open in a viewer"
    assert "directivity_dbi" in other.read_text(encoding="utf-8-sig")
