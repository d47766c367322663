"""The manual's commands and code run as written, and its links and flags are right."""

import argparse
import os
import re
import subprocess
import sys
from importlib import import_module

import pytest

import infsynth
from cegar.options import REFINEMENTS
from infsynth import cli
from tests.infsynth.running import EXAMPLES, ROOT

BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PAGES = ["README.md", *(f"docs/{page.name}" for page in sorted((ROOT / "docs").glob("*.md")))]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)


def text(page):
    return (ROOT / page).read_text()


def shell(command):
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], capture_output=True, text=True, input="")
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if "```console" in text(page)])
def test_commands_print_the_first_line_shown(page, tmp_path):
    """Later lines hold times, and depend on which winning strategy is found."""
    commands = 0
    for kind, title, body in BLOCK.findall(text(page)):
        if title:
            (tmp_path / title).write_text(body)
        for command, shown in re.findall(r"^\$ (.*)\n((?!\$ ).*)?", body, re.MULTILINE) if kind == "console" else ():
            assert shell(command).partition("\n")[0].split() == shown.split(), command
            commands += 1
    assert commands


def test_the_readme_s_example_needs_neither_spot_nor_cudd(tmp_path, monkeypatch):
    for name in ("spot", "dd"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    test_commands_print_the_first_line_shown("README.md", tmp_path)


def test_the_readme_s_first_command_solves_once_installed():
    command = BLOCK.search(text("README.md"))[3].split("&&")[-1].strip()
    assert shell(command.removeprefix(".venv/bin/")).startswith("REALIZABLE\n")


def test_the_api_page_runs_and_names_everything():
    names = {}
    for _, _, body in BLOCK.findall(text("docs/api.md")):
        exec(body, names)
    assert names["result"].checked
    assert [name for name in infsynth.__all__ if name not in text("docs/api.md")] == []


@pytest.mark.parametrize("name", cli._COMMANDS)
def test_every_flag_is_documented(name):
    parser = argparse.ArgumentParser()
    import_module(f"infsynth.cli.{name}").configure(parser)
    page = text("docs/sweap.md" if name == "sweap" else "docs/cli.md")
    flags = {flag for action in parser._actions for flag in action.option_strings if flag.startswith("--")}
    assert flags - set(re.findall(r"--[\w-]+", page)) <= {"--help"}
    assert "usage" in parser.format_help()


def test_every_refinement_is_documented():
    assert [name for name in REFINEMENTS if f"`{name}`" not in text("docs/cli.md")] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    def leads(file, anchor):
        target = (ROOT / page).parent / file if file else ROOT / page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\(([\w./-]+\.\w+)?(?:#([\w-]+))?\)", BLOCK.sub("", text(page)))
    assert [link for link in links if not leads(*link)] == []


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"]({page}) |" not in text("README.md")] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text(page)), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
