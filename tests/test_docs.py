"""The manual's commands and examples run, and its tables of names match the code.

A block that cannot run here has an HTML comment above it that says why.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nf2ff
from nf2ff.options import InputOptions
from nf2ff_api.settings import Settings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?<!-->\n)^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("curl")), reason="needs bash and curl")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=lambda page: page.name)
def test_examples_run(page, server, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "no_proxy": "*",
    }
    runners = {"sh": ["bash", "-eo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    for language, block in blocks(page, "(sh|python)"):  # in the reader's order
        command = [*runners[language], block.replace("http://127.0.0.1:8000", server.url)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, block + done.stderr


def test_ci_runs_the_readmes_set_up_commands():
    commands = re.findall(r"<!-- \.ci/run runs this -->\n```sh\n(.*)\n```", text("README.md"))
    assert len(commands) == 2
    assert all(command in text(".ci/run") for command in commands)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", text(page)):
            assert (page.parent / target).exists(), target


def test_defaults_settings_options_and_warnings_are_all_there():
    assert nf2ff.Options.parse(json.loads(blocks("docs/api.md", "json")[0])) == nf2ff.Options()
    assert all(f"`{name.upper()}`" in text("docs/deployment.md") for name in Settings.model_fields)
    assert all(f"`{name}`" in text("docs/formats.md") for name in InputOptions.model_fields)
    raised = {code for path in (ROOT / "nf2ff").rglob("*.py") for code in re.findall(r'code="([\w-]+)"', text(path))}
    assert raised == set(
        re.findall(r"^\| `([\w-]+)`", text("docs/method.md").partition("## Warnings")[2], re.MULTILINE)
    )
