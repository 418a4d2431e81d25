"""The manual's examples run, its links lead somewhere, and its reference pages are complete."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import swarmcore
from swarmcore.settings.reference import as_markdown
from swarmscope.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def examples(page):
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def run_command(line):
    program, *arguments = shlex.split(line.removeprefix("$ "), comments=True)
    assert program == "swarmscope", "other commands belong in a text block"
    assert main(arguments) == 0, line


@pytest.fixture(scope="module")
def flock_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flock")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run_command("swarmscope sample flock -o flock")
        run_command("swarmscope run flock/flock.mp4 -o flock.swarm")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_the_examples_run(page, flock_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(flock_folder, tmp_path / "work"))
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        lines = [line for line in code.replace("\\\n", " ").splitlines() if line.strip()]
        prompted = [line for line in lines if line.startswith("$ ")]  # the rest is then output
        for line in prompted or lines:
            run_command(line)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_heading(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_settings_page_is_current():
    assert (ROOT / "docs" / "settings.md").read_text("utf-8") == as_markdown()


def test_every_public_name_is_in_the_python_reference():
    reference = (ROOT / "docs" / "python.md").read_text("utf-8")
    names = [*swarmcore.__all__, *(name for name in dir(swarmcore.Project) if not name.startswith("_"))]
    assert [name for name in names if not re.search(rf"`(\w+\.)?{name}\b", reference)] == []
    assert all(getattr(swarmcore, name) for name in swarmcore.__all__)
