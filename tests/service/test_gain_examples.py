"""The manual's two examples of gain by comparison end in the right gain, and in no warning."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def last_line(language, runner, server, folder):
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    blocks = re.findall(rf"^```{language}\n(.*?)^```", manual, re.MULTILINE | re.DOTALL)
    (example,) = [block for block in blocks if re.search("standard.gain.dbi", block)]
    shutil.copytree(ROOT / "data", folder / "data")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [*runner, example.replace("http://127.0.0.1:8000", server.url)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[-1]


def test_in_python(server, tmp_path):
    gain, _, warnings = last_line("python", [sys.executable, "-c"], server, tmp_path).split(maxsplit=2)
    assert (float(gain), warnings) == (pytest.approx(18.5, abs=0.05), "[]")


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_on_the_command_line(server, tmp_path):
    line = last_line("sh", ["bash", "-e", "-c"], server, tmp_path)
    assert re.fullmatch(r"10 GHz: 18\.(49|50|51) ± 0\.0\d dBi realised gain, efficiency -0\.3\d dB", line)
