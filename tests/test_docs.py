"""The manual's commands and examples run, and its tables of names match the code.

A block that cannot run here has an HTML comment above it that says why.
"""

import hashlib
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
from truth import lab_file
from truth.compare import corrected, error_db, levelled
from truth.figures import true_figures_for

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WORKED = ROOT / "docs/transform.md"
#: Where the examples expect a service. The tests put their own in its place.
SERVICE = "http://127.0.0.1:8000"


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?<!-->\n)^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


needs_shell = pytest.mark.skipif(not (shutil.which("bash") and shutil.which("curl")), reason="needs bash and curl")


def run_examples(page, folder, url=SERVICE):
    """Runs the page's blocks in the reader's order, and gives all that they print."""
    shutil.copytree(ROOT / "data", folder / "data")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "no_proxy": "*",
    }
    runners = {"sh": ["bash", "-eo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    printed = ""
    for language, block in blocks(page, "(sh|python)"):
        command = [*runners[language], block.replace(SERVICE, url)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, block + done.stderr
        printed += done.stdout
    return printed


@needs_shell
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)") and page != WORKED], ids=lambda page: page.name
)
def test_examples_run(page, request, tmp_path):
    calls_service = any(SERVICE in block for block in blocks(page, "(?:sh|python)"))
    run_examples(page, tmp_path, request.getfixturevalue("server").url if calls_service else SERVICE)


@needs_shell
def test_the_worked_example_ends_in_a_true_report(tmp_path):
    printed = run_examples(WORKED, tmp_path)
    assert "PASS against 'Horn H-10, revision B'" in printed
    assert b"/Count 4" in (tmp_path / "unit007.pdf").read_bytes()  # the verdict, pattern, budget and aperture

    result = nf2ff.read_result(tmp_path / "unit007.h5")
    assert "Approved by" in result.note
    assert result.inputs[0].sha256 == hashlib.sha256(lab_file.PATH.read_bytes()).hexdigest()

    (found,) = result.frequencies
    assert corrected(found) == lab_file.RANGE.faults()
    assert error_db(found, levelled(found, lab_file.HORN.far_field)) < -35
    truth = true_figures_for(found, lab_file.HORN.far_field)
    for name, quoted in {"directivity_dbi": "18.13", "beamwidth_x_deg": "23.2", "beamwidth_y_deg": "22.7"}.items():
        assert quoted in prose(WORKED)
        assert truth[name] == pytest.approx(float(quoted), abs=0.05)
        assert found.intervals[name].low <= truth[name] <= found.intervals[name].high


def test_ci_runs_the_readmes_set_up_commands():
    commands = re.findall(r"<!-- \.ci/run runs this -->\n```sh\n(.*)\n```", text("README.md"))
    assert len(commands) == 2
    assert all(command in text(".ci/run") for command in commands)


def prose(page):
    """The page without its code blocks, where a # starts a comment and not a heading."""
    return re.sub(r"^```.*?^```", "", text(page), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """The anchor of each heading, as GitHub and MyST spell it."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def local_links(page):
    """The file and the anchor of each link that stays in the repository. The anchor may be empty."""
    for link in re.findall(r"\]\(([^):]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path if path else page), anchor


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in local_links(page):
        assert target.exists(), target
        if anchor:
            assert anchor in anchors(target), f"{target.name}#{anchor}"


def test_the_readme_links_to_every_page():
    linked = {target for target, _ in local_links(ROOT / "README.md")}
    assert set(PAGES) - linked <= {ROOT / "README.md", ROOT / "docs/index.md"}


def test_the_default_options_are_right():
    assert nf2ff.Options.parse(json.loads(blocks("docs/options.md", "json")[0])) == nf2ff.Options()


def test_every_setting_is_listed():
    for name in Settings.model_fields:
        assert f"`{name.upper()}`" in text("docs/deployment.md")


def test_every_input_option_is_listed():
    for name in InputOptions.model_fields:
        assert f"`{name}`" in text("docs/input.md")


def test_the_listed_warnings_are_those_that_the_code_raises():
    raised = set()
    for path in (ROOT / "nf2ff").rglob("*.py"):
        raised.update(re.findall(r'code="([\w-]+)"', text(path)))
    listed = re.findall(r"^\| `([\w-]+)`", text("docs/warnings.md"), re.MULTILINE)
    assert raised == set(listed)
