"""Every example in the README and the manual. CONTRIBUTING.md says how each kind of block is run."""

import contextlib
import json
import os
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.cli import app
from gateway.settings.loading import load_settings
from gateway.settings.symbols_file import read_symbols
from tests.in_process import command_here
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BZXSIM = [sys.executable, "-P", "-m", "bzxsim"]
NEED_NO_EXCHANGE = ("scenario", "from-log", "decode", "files", "hunt")
WITH_OUR_PYTHON = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
LANGUAGES = ("console", "python", "toml", "csv", "sh", "fix", "text")

# The lines of `sh` blocks that `test_shell` leaves out, by how they start.
NOT_RUN = {
    "pipx install git+REPOSITORY_URL": "the URL is the reader's, and an install needs the network",
    "pip install git+REPOSITORY_URL": "the URL is the reader's, and an install needs the network",
    "pip install . pytest": "it needs the network; test_packaging installs the same wheel",
    "python -m venv .venv": "it only prepares for an install",
    "apt-get install": "it changes the machine",
    "./scripts/bench": "the benchmark takes twenty minutes",
    "./scripts/run": "it serves on the fixed ports until it is stopped; test_commands serves on free ones",
    "./scripts/test": "it is what runs these tests",
    "python subscriber.py": "it needs an exchange; the tests of the twenty lines run it",
    "pytest": "test_python runs the page's tests",
    "(cd examples/": "test_examples runs each, and skips one whose toolchain is missing",
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.stem
    )


def hunts(page):
    """Such a page's tests may replay what its hunt has saved, so they run after it."""
    return "$ bzxsim hunt" in page.read_text()


def file_name(block):
    """A block whose first line is a comment with a file name is that file."""
    return (name := re.match(r"# ([\w-]+\.\w+)\n", block)) and name[1]


def save_named(page, language, folder):
    for block in blocks(page, language):
        if name := file_name(block):
            (folder / name).write_text(block)


def shell_lines(page):
    return "".join(blocks(page, "sh")).splitlines()


def shell_script(page):
    return "\n".join(line for line in shell_lines(page) if not line.startswith(tuple(NOT_RUN))).strip()


@contextlib.contextmanager
def serving(arguments, folder):
    ready = folder / "ready.json"
    line = [*BZXSIM, "serve", *arguments, "--free-ports", "--stop-on-eof", "--ready-file", ready]
    env = os.environ | {"XDG_STATE_HOME": str(folder)}
    with subprocess.Popen(
        line, cwd=folder, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout.readline().startswith(b"bzxsim is open")
        yield json.loads(ready.read_text())["http"]
        process.communicate()
    assert process.returncode == 0


@pytest.fixture
def printed_by(monkeypatch, tmp_path):
    monkeypatch.delenv("BZXSIM_API", raising=False)
    monkeypatch.chdir(tmp_path)

    def printed_by(arguments, address):
        if address:
            monkeypatch.setenv("BZXSIM_API", address)
        ran = command_here(*arguments)
        assert not ran.returncode, ran
        return ran.stdout

    return printed_by


@pages_with("console")
def test_commands(page, tmp_path, closing, printed_by):
    save_named(page, "(?:toml|text|python)", tmp_path)
    address, running = None, closing(contextlib.ExitStack())
    for example in re.split(r"(?m)^\$ ", "".join(blocks(page, "console")))[1:]:
        line, *expected = example.replace("127.0.0.1:9000", address or "").splitlines()
        program, *arguments = shlex.split(line)
        assert program in ("bzxsim", "./scripts/run", "curl"), line
        if arguments[:1] in ([], ["serve"]):
            running.close()
            address = running.enter_context(serving(arguments[1:], tmp_path))
            continue
        assert address or arguments[0] in NEED_NO_EXCHANGE, f"the page has started no exchange for {line}"
        if program == "curl":
            curl = ["curl", "--noproxy", "*", *arguments]
            out = subprocess.run(curl, capture_output=True, text=True, check=True).stdout
        elif arguments[0] == "hunt":  # it takes over its process's signals and logs
            hunt = subprocess.run(
                [*BZXSIM, *arguments], cwd=tmp_path, env=WITH_OUR_PYTHON, capture_output=True, text=True
            )
            assert hunt.returncode == 1, hunt.stderr
            out = hunt.stdout
        elif arguments[-2:-1] == [">"]:  # the page shows that file, but for its opening comments
            out, shown = printed_by(arguments[:-2], address), (tmp_path / arguments[-1]).read_text()
            assert out.endswith(shown.partition("\n")[2]), (line, out)
        else:
            out = printed_by(arguments + ["--seconds", "2"] * (arguments[0] == "watch"), address)
        for wanted in expected:
            pattern = ".*".join(re.escape(" ".join(part.split())) for part in wanted.split("..."))
            assert any(re.search(pattern, " ".join(got.split())) for got in out.splitlines()), (line, out)
    if hunts(page):
        run_python(page, tmp_path)


def test_commands_and_flags_in_running_text_exist():
    built = app.build()
    flags = {
        name: {"--help"}.union(*(each.names for each in built[name].assemble_argument_collection()))
        for name in app.COMMANDS
    }
    unknown = []
    for page in PAGES:
        for code in re.findall(r"`([^`]+)`", re.sub(r"(?ms)^```.*?^```", "", page.read_text())):
            if named := re.match(r"bzxsim\s+([a-z][a-z-]*)", code):
                known = flags.get(named[1])
            elif code.startswith("--"):
                known = set().union(*flags.values())
            else:
                continue
            if known is None or not known.issuperset(re.findall(r"(?<!\S)--[a-z-]+", code)):
                unknown.append((page.name, code))
    assert unknown == []


def test_the_market_data_example(bzx, raw):
    (block,) = [block for page in PAGES for block in blocks(page, "fix")]
    request, snapshot, increment = block.replace("|", "\x01").splitlines()
    bzx.enter_order("ZVZZT", "buy", 100, "10.00")
    bzx.enter_order("ZVZZT", "buy", 200, "10.00")
    client = raw(bzx, port="fix_plain", version="FIX.4.4").logged_on()

    def received():
        client.receive()
        return re.sub(r"(?<![^\x01])(8|9|10|34|49|52|56)=.*?\x01", "", client.last.decode()).rstrip("\x01")

    # A mapping cannot repeat a tag, so the whole body goes in as the value of its first field.
    client.send("V", {262: request.removeprefix("35=V\x01262=")})
    assert received() == snapshot
    bzx.enter_order("ZVZZT", "buy", 100, "10.00")
    assert received() == increment


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python") and not hunts(page)], ids=lambda page: page.stem
)
def test_python(page, tmp_path):
    run_python(page, tmp_path)


def run_python(page, tmp_path):
    save_named(page, "(?:python|toml)", tmp_path)
    for number, block in enumerate(blocks(page, "python")):
        if not file_name(block):
            (tmp_path / f"test_example_{number}.py").write_text(block)
    run = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert re.search(r"\n\d+ passed in ", run.stdout), run.stdout


def test_the_test_of_an_incident_fails_without_its_cure(tmp_path):
    save_named(page := ROOT / "docs/from-log.md", "toml", tmp_path)
    (tmp_path / "test_bug.py").write_text(re.sub(".*# the cure\n", "", *blocks(page, "python")))
    run = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert "assert 200 == 100" in run.stdout, run.stdout


def twenty_lines(port):
    """Start the feed tutorial's subscriber with only the standard library, on a clock that ticks when it is read."""
    code = blocks(ROOT / "docs/feed-tutorial.md", "python")[0]
    assert file_name(code) == "subscriber.py" and len(code.splitlines()) <= 20
    clock = "import itertools, time; time.monotonic = itertools.count().__next__\n"
    line = [sys.executable, "-I", "-S", "-c", clock + code, str(port)]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_the_twenty_lines_read_a_whole_session(bzx):
    bzx.enter_order("ZVZZT", "buy", 500, "10.05", time_in_force="on_open")
    bzx.enter_order("ZVZZT", "sell", 300, "10.00", time_in_force="on_open")
    bzx.advance_to("17:00")
    with twenty_lines(bzx.addresses["auction_tcp"].partition(":")[2]) as subscriber:
        out, err = subscriber.communicate()
    assert (subscriber.returncode, err) == (0, "")
    lines = [line for line in out.splitlines() if line.startswith("ZVZZT")]
    assert lines[:25] == ["ZVZZT    indicative 10.0 imbalance 200"] * 24 + ["ZVZZT    traded 300 at 10.0"]


def test_the_twenty_lines_send_heartbeats_and_drop_a_cut_message():
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        twenty_lines(server.getsockname()[1]) as subscriber,
        server.accept()[0] as connection,
        connection.makefile("rb") as received,
    ):
        assert received.readline() == b"L" + b" " * 35 + b"1\n"
        connection.sendall(b"H\nS34200000JZVZZT   I00010")
        assert received.readline() == b"R\n"
        connection.sendall(b"250000000020000\nS34200000JZVZZT   I0001025000000002")
        connection.shutdown(socket.SHUT_WR)
        out, err = subscriber.communicate()
    assert (out, subscriber.returncode) == ("ZVZZT    traded 20000 at 102.5\n", 1) and "lost" in err


@pages_with("(?:toml|csv)")
def test_files(page, tmp_path):
    for language, read in (("toml", load_settings), ("csv", read_symbols)):
        for block in blocks(page, language):
            if not file_name(block):
                (tmp_path / "file").write_text(block)
                assert read(tmp_path / "file") != load_settings()


@pytest.mark.parametrize("page", [page for page in PAGES if shell_script(page)], ids=lambda page: page.stem)
def test_shell(page, tmp_path):
    line = ["sh", "-ec", shell_script(page)]
    run = subprocess.run(line, cwd=tmp_path, env=WITH_OUR_PYTHON, capture_output=True, text=True)
    assert run.returncode == 0, (run.stdout, run.stderr)


def test_each_command_that_is_not_run_is_still_in_the_manual():
    lines = [line for page in PAGES for line in shell_lines(page)]
    assert [start for start in NOT_RUN if not any(line.startswith(start) for line in lines)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_example_escapes(page):
    openings = re.findall(r"(?m)^[ >]*(?:```|~~~).*", page.read_text())[::2]
    assert set(openings) <= {f"```{language}" for language in LANGUAGES}
    users = "".join(blocks(page, "(?:console|python|sh)"))
    for name in filter(None, map(file_name, blocks(page, r"\w+"))):
        used = rf"\b(from|import|python) {name[:-3]}\b" if name.endswith(".py") else re.escape(name)
        assert name.startswith(("test_", "conftest.")) or re.search(used, users), f"no example uses {name}"


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text().partition("## The manual")[2]
    assert [page.name for page in PAGES[1:] if f"]({page.relative_to(ROOT).as_posix()})" not in table] == []


ORDER_ROWS = re.findall(
    r"(?m)^\| ([^|]+) \| `(40=[^`]+)` \| `(150=[^`]+)` \|", (ROOT / "docs/order-types.md").read_text()
)


@pytest.mark.parametrize(("name", "sent", "answer"), ORDER_ROWS, ids=[row[0] for row in ORDER_ROWS])
def test_the_table_of_order_types(bzx, raw, name, sent, answer):
    bzx.advance_to("10:00")
    bzx.away_quote("ZVZZT", "10.00", "10.05")
    bzx.add_series("ZVZZT", "2016-07-15", "call", "10")
    sent, answer = ({int(tag): value for tag, value in re.findall(r"(\d+)=(\S+)", text)} for text in (sent, answer))
    client = raw(bzx).logged_on()
    client.send("D", client.new_order({38: 300, 44: None} | sent))
    last = client.until_quiet()[-1]
    assert answer.items() <= (last | {58: last.get(58, "")[:1]}).items()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
