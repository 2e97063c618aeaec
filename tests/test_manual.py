"""Runs every `sh` and `python` block of each page of the manual, in order, in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

from shiftbench.cli import COMMANDS, main
from shiftbench.firmware_gen.native import find_compiler
from shiftbench.report.diagrams import with_diagrams

pytest_plugins = ["pytester"]

ROOT = Path(__file__).parents[1]
PAGES = {
    p.name: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
BLOCKS = {
    name: re.findall(r"^```(sh|python)\n(.*?)^```", text, re.M | re.S)
    for name, text in PAGES.items()
}
FLAG = re.compile(r"(?<![^\s\[])--?[a-z][\w-]*")


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.skipif(find_compiler() is None, reason="too slow without a C compiler")
@pytest.mark.parametrize("page", sorted(name for name, blocks in BLOCKS.items() if blocks))
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    for language, code in BLOCKS[page]:
        if language == "sh":
            for line in code.splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "shiftbench"
                assert main(words) == 0, line
        elif "def test_" in code:
            pytester = request.getfixturevalue("pytester")
            pytester.makepyfile(code)
            pytester.runpytest_subprocess().assert_outcomes(passed=code.count("def test_"))
        else:
            exec(compile(code, page, "exec"), {})


@pytest.mark.parametrize("page", sorted(PAGES))
def test_every_command_shown_exists_with_its_flags(page, capsys):
    shown = re.findall(
        r"^(?:\$ )?shiftbench ([a-z]+) (.*)",
        "\n".join(re.findall(r"^```\w*\n(.*?)^```", PAGES[page], re.M | re.S)),
        re.M,
    )
    for command, rest in shown:
        assert command in COMMANDS
        with pytest.raises(SystemExit):
            main([command, "--help"])
        known = FLAG.findall(capsys.readouterr().out)
        assert set(FLAG.findall(rest.split("#")[0])) <= set(known), command


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        assert (folder / target).exists(), target
        assert not anchor or anchor in anchors(PAGES[Path(target).name or page]), anchor


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if f"(docs/{name})" not in PAGES["README.md"]] == ["README.md"]


def test_the_state_diagrams_are_those_of_the_code():
    assert PAGES["strategy.md"].count("stateDiagram") == 4
    assert with_diagrams(PAGES["strategy.md"]) == PAGES["strategy.md"]
