"""The examples in the README and the manual run, and print what they show."""

import doctest
import re
import runpy
import shlex

import pytest
from support import ROOT

import symshock as ss
from symshock import claims, limits
from symshock.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FILE = re.compile(r"```(?:python\n#|latex\n%) (\w+\.(?:py|tex))(\n.*?)```", re.DOTALL)
CONSOLE = re.compile(r"```console\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed
    for name, source in FILE.findall(text):
        (tmp_path / name).write_text(source)
    for example in "".join(CONSOLE.findall(text)).split("$ symshock ")[1:]:
        line, _, shown = example.partition("\n")
        assert main(shlex.split(line)) == int(shown.startswith("Refuted") or ": refuted" in shown)
        printed = capsys.readouterr().out
        assert printed == shown or not shown
    for link in re.findall(r"\]\(([\w./-]+)\)", text):
        assert (page.parent / link).exists()


def test_every_public_name_and_limit_is_documented():
    def words(name):
        return (ROOT / "docs" / name).read_text(encoding="utf-8")

    assert [name for name in ss.__all__ if f"`{name}" not in words("interface.md")] == []
    assert [name for name in claims.__all__ if name not in words("checking-a-paper.md")] == []
    stated = [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
    assert [value for value in stated if f" {value} " not in words("limits.md")] == []


def test_the_demo(capsys):
    runpy.run_path(str(ROOT / "examples/demo.py"))
    printed = capsys.readouterr().out
    assert r"E_{\alpha}" in printed
    assert len(re.findall(r"\.0*[1-9]\d{48}", printed)) == 5
