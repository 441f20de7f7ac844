"""The manual's links lead somewhere, and its commands and menu paths exist."""

import re
import shlex
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

import pytest

import capviewer
from capviewer.cli.main import COMMANDS
from capviewer.gui.actions import MENUS
from capviewer.gui.dialogs.manual import heading_anchor

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
every_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def links_in(page):
    found = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


@every_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in links_in(page):
        assert target.is_file(), target
        # Only docs/ comes with the program.
        assert page.parent == ROOT or target.is_relative_to(ROOT / "docs"), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in map(heading_anchor, headings), f"{target.name}#{anchor}"


def test_every_page_and_picture_is_linked_to():
    linked = {target for page in PAGES for target, _ in links_in(page)}
    assert [p for p in (ROOT / "docs").rglob("*.*") if p not in linked] == []


@every_page
def test_every_command_takes_the_options_that_it_is_shown_with(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for line in re.findall(r"^capviewer (.*)", "".join(blocks), re.MULTILINE):
        words = shlex.split(line, comments=True)
        name = words.pop(0) if words[0] in COMMANDS else "window"
        parser = ArgumentParser(allow_abbrev=False)
        import_module(f"capviewer.cli.{name}").configure(parser)
        assert parser.parse_known_args(words)[1] == [], line


def test_every_menu_path_in_the_manual_and_in_messages_exists():
    """Only the first word of a path's last part is checked, since its sentence runs on."""
    paths = [
        " ▸ ".join(filter(None, (title, action.folded, action.text))).replace("&", "").rstrip("…")
        for title, actions in MENUS.items()
        for action in actions
    ]
    titles = "|".join(title.replace("&", "") for title in MENUS)
    wrong = [
        (file.name, named)
        for file in [*PAGES, *(ROOT / "capviewer").rglob("*.py")]
        for named in re.findall(
            rf"(?:{titles})(?: ▸ [\w' ]*\w(?= ▸))* ▸ \w+",
            " ".join(file.read_text("utf-8").split()),
        )
        if not any(path.startswith(named) for path in paths)
    ]
    assert wrong == []


def test_the_citation_names_this_version():
    assert f"\nversion: {capviewer.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
