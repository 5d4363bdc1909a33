"""Runs the manual's examples, page by page. docs/development.md says which blocks are run."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest

import station
from recipes.loader import load
from station.cli import cli
from tests.support import ROOT, require_ngspice
from tests.support.manual import blocks, save

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("waferstation ")]


def run_command(waferstation, words):
    target = None
    if ">" in words:
        *words, _, target = words
    done = waferstation(*words)
    assert done.status == 0 or (done.status == 1 and "--wafer" in words), done.out + done.err  # some dies are dead
    if target:
        Path(target).write_text(done.out, "utf-8")


def check_options(words):
    command = cli
    while isinstance(command, click.Group) and not words[0].isupper():
        command, words = command.get_command(None, words[0]), words[1:]
    known = {option for parameter in command.params for option in parameter.opts} | {"--help"}
    assert {word for word in words if word.startswith("--")} <= known


def run_program(*command):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if page.name != "extending.md"], ids=lambda page: page.name)
def test_the_examples_run(page, waferstation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "ngspice" in page.read_text("utf-8"):
        require_ngspice()
    for language, text in blocks(page):
        file = save(text, tmp_path)
        for words in commands(text):
            run_command(waferstation, words) if language == "sh" else check_options(words)
        if language == "python":
            run_program(sys.executable, file)
        elif language == "toml" and {"extends", "title"} & set(tomllib.loads(text)):
            load(file)
        elif language == "spice" and text.rstrip().lower().endswith(".end") and ".control" in text:
            assert not re.search("(?i)error|warning", run_program("ngspice", "-b", file))


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / (target or page.name)).read_bytes().decode(errors="replace")
        headings = [re.sub(r"[^\w -]", "", line).lower().replace(" ", "-") for line in re.findall("(?m)^#+ (.*)", text)]
        assert not anchor or anchor in headings


def test_the_manual_lists_every_page_command_option_and_public_name():
    readme, manual = PAGES[0].read_text("utf-8"), "".join(page.read_text("utf-8") for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in station.__all__ if f"`{name}" not in (ROOT / "docs/python.md").read_text("utf-8")] == []
    for name in cli.list_commands(None):
        options = [option for parameter in cli.get_command(None, name).params for option in parameter.opts]
        assert [word for word in (f"`{name}", *options) if word[0] in "`-" and word not in manual] == []
