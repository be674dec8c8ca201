"""The pages that are written from the code."""

import re

import pytest

import bzxsim
from bzxsim.wire import ascii_pitch, boe, last_sale, pitch, soup, top
from gateway.cli.app import COMMANDS
from scripts.references import DOCS, PAGES, commands, python_api
from tests.support import command


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_page_is_up_to_date(path):
    if path.read_text("utf-8") != PAGES[path]():
        pytest.fail(f"docs/{path.name} is stale; run ./scripts/reference and commit the result", pytrace=False)


@pytest.mark.parametrize("name", bzxsim.__all__)
def test_every_exported_class_is_there_with_its_methods(name, python_page):
    def section(cls):
        return python_page.partition(f"\n### {cls.__name__}\n")[2].partition("\n### ")[0]

    cls = getattr(bzxsim, name)
    text = "".join(map(section, cls.__mro__))
    ours = [each for each in cls.__mro__ if each.__module__.startswith("bzxsim")]
    members = {member for each in ours for member in vars(each) if not member.startswith("_")}
    assert section(cls)
    assert [member for member in members if not re.search(rf"`(async )?(\w+\.)?{member}[(`:]", text)] == []


@pytest.fixture(scope="module")
def python_page():
    return python_api.page()


def test_the_commands_are_those_of_the_help():
    page = commands.page()
    assert re.findall(r"(?m)^### (.*)", page) == COMMANDS
    serve = page.partition("### serve")[2].partition("###")[0]
    assert "`--market`, `--no-market`" in serve
    assert set(re.findall(r"--[a-z-]+", command("serve", "--help").stdout)) - {"--help"} <= set(
        re.findall(r"--[a-z-]+", serve)
    )


def layouts_on(page, part=None):
    """The rows of each message's table, by the type in its heading. A later form replaces an earlier one."""
    text = (DOCS / f"layouts-{page}.md").read_text("utf-8")
    text = text.partition(f"\n## {part}\n")[2].partition("\n## ")[0] if part else text
    found = re.findall(r"(?ms)^### (?![^\n]*(?:2026|group))[^\n]* \(`?([^`\n]+)`?\)$(.*?)(?=^#|\Z)", text)
    return {code: re.findall(r"(?m)^\| (\d+) \| (\d+) \| (\w+) \|", body) for code, body in found}


def ends(layouts):
    return {code: int(rows[-1][0]) + int(rows[-1][1]) for code, rows in layouts.items() if rows}


@pytest.mark.parametrize(("part", "feed"), [("TCP PITCH", ascii_pitch), ("Last Sale", last_sale), ("TOP", top)])
def test_every_ascii_message_has_its_layout(part, feed):
    assert ends(layouts_on("ascii", part)) == {code: layout.length for code, layout in feed.TABLE.layouts.items()}


def test_every_other_message_has_its_layout():
    assert ends(layouts_on("multicast")) == {f"0x{code:02X}": layout.size for code, layout in pitch._LAYOUTS.items()}
    assert set(layouts_on("ascii", "SOUP")) == {packet.code for packet in soup.PACKETS.values()}
    assert set(layouts_on("boe")) == {f"0x{code:02X}" for code in boe.Type}
    page = (DOCS / "layouts-boe.md").read_text("utf-8")
    assert [name for name in boe.FIELDS if f"| {name} |" not in page] == []


def test_the_layouts_have_the_offsets_of_the_specifications():
    """These parts of BOE are laid out by code, so the page cannot take all their offsets from a table."""
    counts = {
        "0x37": ("28", "1", "NumberOfParamGroups"),
        "0x24": ("76", "1", "NumberOfUnits"),
        "0x08": ("75", "1", "NumberOfUnits"),
        "0x38": ("35", "1", "NumberOfBitfields"),
        "0x2C": ("69", "1", "NumberOfBitfields"),
        "0x47": ("11", "1", "NumberOfBitfields"),
        "0x36": ("42", "1", "Reserved"),
    }
    layouts = layouts_on("boe")
    assert {code: layouts[code][-1] for code in counts} == counts
