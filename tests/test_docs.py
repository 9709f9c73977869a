"""The docs and the examples are run, so that they stay true."""

import os
import re
import runpy
import subprocess
from pathlib import Path

import pytest

from tests.support import reference
from tests.support.command import COMMAND, PROJECT

PAGES = [
    PROJECT / "README.md",
    PROJECT / "CONTRIBUTING.md",
    *sorted((PROJECT / "docs").glob("*.md")),
]
EXAMPLES = sorted(set(PROJECT.glob("examples/*.py")) - set(PROJECT.glob("examples/test_*.py")))


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def having(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def shell(script):
    env = {**os.environ, "PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}"}
    return subprocess.run(["sh", "-ec", script], env=env, capture_output=True, text=True)


def test_the_reference_is_current():
    assert (PROJECT / "docs" / "cli.md").read_text() == reference.render() + "\n", "run make docs"


@having("python")
def test_python_blocks(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().err == ""


@having("sh")
@pytest.mark.slow
def test_shell_blocks(page):
    done = shell("\n".join(blocks(page, "sh")))
    assert done.returncode == 0, done.stderr


@having("console")
def test_output_that_is_shown(page):
    def timeless(text):
        return re.sub(r"in \d+\.\d s", "", text)

    for block in blocks(page, "console"):
        command, _, shown = block.removeprefix("$ ").partition("\n")
        done = shell(f"{command} --format table")
        assert timeless(done.stdout + done.stderr) == timeless(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples(path, capsys):
    runpy.run_path(str(path))
    assert capsys.readouterr().out
