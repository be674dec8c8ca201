"""`bzxsim hunt` as a command: its output, its files, and drivers that misbehave."""

import json
import os
import signal
import subprocess
import sys
import textwrap
from xml.etree import ElementTree

import pytest

from bzxsim.hunting import BugsFound, Declined
from tests.gateway.testbench.hunting import buggy
from tests.gateway.testbench.hunting.example import FOLDER, Driver, driver_with
from tests.support import command

CORRECT, PLANTED = ([sys.executable, "-B", FOLDER / name] for name in ("driver.py", "buggy_driver.py"))
QUICK = "--rounds", 30, "--settle", 0.05

# A driver that speaks the protocol by hand. The test's own lines may change `answer` before it is printed.
SCRIPT = """
import asyncio, json, os, subprocess, sys, threading
sys.path.insert(0, {folder!r})
from driver import Driver
from bzxsim import hunting
driver = Driver()
for line in sys.stdin:
    request = json.loads(line)
    do, answer = request["do"], json.loads(hunting.answer(driver, request, None))
{lines}
    print(json.dumps(answer), flush=True)
"""


def scripted(lines):
    return sys.executable, "-B", "-c", SCRIPT.format(folder=str(FOLDER), lines=textwrap.indent(lines, "    "))


def hunt(*flags, driver, **options):
    ended = command("hunt", "--json", *flags, "--", *driver, **options)
    return ended.returncode, json.loads(ended.stdout), ended.stderr


def test_a_finding_is_saved_and_replayed_until_the_bug_is_mended(tmp_path):
    flags = "--rounds", 60, "--settle", 0.05, "--port", "fix", "--save", "found", "--junit", "hunt.xml"
    status, result, _ = hunt(*flags, driver=[*PLANTED, "FIX.4.2"], cwd=tmp_path)
    (finding,) = result["findings"]
    assert (status, result["rounds"]) == (1, 60)
    assert [step["do"] for step in finding["steps"]] == ["order", "fill", "replace", "duplicate"]
    assert {"about": "ACME", "field": "position", "believed": "200", "true": "100"} in finding["differences"]
    assert "PossResend(97)=Y" in ElementTree.parse(tmp_path / "hunt.xml").find(".//failure").text

    # The file remembers its port, at which FIX 4.4 cannot log on.
    replay = "--replay", tmp_path / finding["file"]
    status, again, _ = hunt(*replay, "--settle", 0.05, driver=[*PLANTED, "FIX.4.2"])
    assert (status, again["rounds"], again["findings"][0]["steps"]) == (1, 1, finding["steps"])
    assert hunt(*replay, driver=[*CORRECT, "FIX.4.2"])[0] == 0
    assert hunt(*replay, driver=CORRECT)[0] == 2

    status, skipping, _ = hunt(*replay, "--without", "fills", driver=[*PLANTED, "FIX.4.2"])
    assert (status, skipping["notes"]) == (0, ["Of the saved steps, 2 had become impossible and were skipped."])


def test_a_clean_hunt_ends_with_its_counts(tmp_path):
    ended = command(
        "hunt", "--rounds", 5, "--junit", tmp_path / "hunt.xml", "--", *scripted("print('hello', file=sys.stderr)")
    )
    assert (ended.returncode, ended.stdout.splitlines()[-1]) == (0, "No findings in 5 rounds.")
    assert "Moves: fills " in ended.stdout and "    hello" in ended.stderr
    assert ElementTree.parse(tmp_path / "hunt.xml").find("testsuite").attrib["failures"] == "0"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("sys.exit('no licence')", ["could not begin", "exited with status 1", "no licence"]),
        ("print('Connecting...\\x1b[2J')", ["noise", "not JSON", "Connecting...\\x1b[2J", "standard error"]),
        ("if do == 'state': print('x' * 2_000_000)", ["noise", "over 1,000,000 bytes"]),
        ("while do == 'state': print('{\"orders\": {}, \"log\": 1}' * 2)", ["noise"]),
        ("answer = 'ok'", ["answer to start is nonsense", "JSON object"]),
        ("answer = {'cannot': ['state']}", ["must take start, order and state"]),
        ("if do == 'state': answer = {}", ["answer to state is nonsense", "needs orders or positions"]),
        ("if do == 'state': answer = {'orders': ['a']}", ["orders must be a JSON object"]),
        ("if do == 'state': answer = {'orders': {'a': {'open': 'lots'}}}", ["open of order a must be a number"]),
        ("if do == 'start': answer = {'error': 'no route'}", ["could not begin", "the client failed: no route"]),
    ],
)
def test_a_driver_that_cannot_be_used_says_why(lines, words):
    status, result, errors = hunt(*QUICK, driver=scripted(lines))
    assert (status, result["findings"]) == (2, [])
    assert [word for word in words if word not in errors or word not in result["error"]] == [], errors


@pytest.mark.parametrize(
    ("answer", "words"), [("{}", "did not log on within 2 s"), ('{"error": "no Logon"}', "the client failed: no Logon")]
)
def test_a_client_that_never_logs_on_is_told_our_reason(answer, words):
    script = """
import json, socket, sys
from bzxsim.wire import fix
for line in sys.stdin:
    client = socket.create_connection(("127.0.0.1", json.loads(line)["port"]))
    client.sendall(fix.encode("FIX.9.9", {35: "A", 49: "ME", 56: "BATS", 34: 1, 52: fix.now(), 98: 0, 108: 30}.items()))
    client.recv(999)
    print(sys.argv[1], flush=True)"""
    status, result, _ = hunt("--timeout", 2, driver=[sys.executable, "-c", script, answer])
    assert status == 2 and f"{words}; we refused its logon: Incorrect BeginString" in result["error"]


@pytest.mark.parametrize(
    ("fate", "words"),
    [
        ("os._exit(3)", "The driver died: it exited with status 3."),
        ("os.kill(os.getpid(), 9)", "The driver died: it was killed by signal 9."),
        ("threading.Event().wait()", "The driver hangs: it did not answer cancel within 2 s."),
        ("answer = {'error': 'out of\\nluck'}", "The client failed: out of\\nluck."),
    ],
)
def test_a_driver_that_fails_in_a_round_is_a_finding_and_is_started_again(fate, words):
    lines = f"if do == 'cancel': print('my last words', file=sys.stderr, flush=True); {fate}"
    status, result, _ = hunt("--rounds", 8, "--timeout", 2, driver=scripted(lines))
    (finding,) = result["findings"]
    assert (status, result["rounds"], finding["summary"]) == (1, 8, words)
    assert [step["do"] for step in finding["steps"]] == ["order", "cancel"]
    assert "my last words" in finding["report"] or "error" in fate  # which can overtake its standard error


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout.strip()
    return state[:1] not in ("", "Z")


@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGTERM])
def test_no_process_is_left_behind(tmp_path, ending):
    os.mkfifo(pids := tmp_path / "pids")
    lines = f"""
if do == 'state' and 'child' not in dir():
    stubborn = 'import signal; signal.signal(15, signal.SIG_IGN); print(flush=True); signal.pause()'
    child = subprocess.Popen([sys.executable, '-c', stubborn], stdout=subprocess.PIPE)
    child.stdout.readline()
    open({str(pids)!r}, 'w').write(f'{{os.getpid()}} {{child.pid}}')
    threading.Thread(target=threading.Event().wait).start()"""
    line = [sys.executable, "-m", "bzxsim", "hunt", "--rounds", "100000" if ending else "2", "--", *scripted(lines)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        started = pids.read_text().split()
        if ending:
            process.send_signal(ending)
        process.communicate()
    assert process.returncode == (130 if ending else 0)
    assert [is_running(pid) for pid in started] == [False, False]


def test_what_a_driver_lacks_is_not_asked_for_and_is_noted():
    lines = """
assert do != 'replace'
if do == 'start': answer = {'cannot': ['replace']}
if do == 'state': answer = {'orders': {ref: {'open': o['open'], 'filed': 0} for ref, o in answer['orders'].items()}}"""
    status, result, _ = hunt(*QUICK, driver=scripted(lines))
    assert (status, result["requests"]["replace"]) == (0, 0) and result["requests"]["cancel"]
    assert result["notes"] == [
        "The driver's state never gave shares, price, filled, average_price, pending, positions, so nothing was "
        "checked there. Is filed meant to be filled?"
    ]


def test_a_client_that_is_always_wrong_ends_the_hunt_early():
    status, result, _ = hunt(*QUICK, driver=scripted("if do == 'state': answer['positions'] = {'ACME': 'NaN'}"))
    assert (status, len(result["findings"])) == (1, 1) and result["rounds"] < 30
    assert "stopped early" in result["notes"][0]


def test_a_failure_that_never_recurs_is_no_finding():
    lines = "if do == 'start': sender = request['sender']\nif (do, sender) == ('state', 'HUNT2'): answer['orders'] = {}"
    status, result, _ = hunt("--rounds", 4, "--settle", 0.05, driver=scripted(lines))
    assert (status, result["findings"]) == (0, []) and "1 passed when played again" in result["notes"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "name your driver after --"),
        (["--", "no-such-driver"], "cannot run the driver no-such-driver"),
        (["--example", "--without", "brakes"], "Did you mean breaks?"),
        (["--example", "--rounds", "0"], "--rounds must be at least 1"),
        (["--example", "--port", "boe", "--dialect", "broker"], "cannot go with --port boe"),
        (["--example", "--dialect", "nobody"], "nobody"),
        (["--example", "--replay", "missing.json"], "cannot read missing.json"),
        (["--example", "--replay", "odd.json"], "odd.json is not a finding that --save wrote"),
        (["--example", "--save", "odd.json"], "cannot make the folder odd.json"),
    ],
)
def test_a_mistake_in_the_flags_is_not_taken_for_a_finding(tmp_path, arguments, words):
    (tmp_path / "odd.json").write_text('{"format": 1, "summary": "", "setup": {}, "steps": [{"do": "dance"}]}')
    ended = command("hunt", *arguments, cwd=tmp_path)
    assert ended.returncode == 2 and words in ended.stderr and "Traceback" not in ended.stderr, ended.stderr


# In the test's own process


def test_a_failed_test_shows_the_report_and_can_replay_it(bzx, tmp_path):
    driver = driver_with(buggy.DividesByNoShares)
    with pytest.raises(
        AssertionError, match=r"(?s)ZeroDivisionError.* 3\. We break fill 1 of order a\..*buggy\.py.*saved in"
    ):
        bzx.hunt(driver, rounds=15, save=tmp_path)
    (file,) = tmp_path.iterdir()
    with pytest.raises(BugsFound):
        bzx.hunt(driver, replay=file)
    assert bzx.hunt(Driver(), replay=file).moves["breaks"] == 1


class AsyncDriver(Driver):
    async def order(self, *arguments):
        super().order(*arguments)

    async def replace(self, *_):
        raise Declined("not today")


def test_a_driver_may_be_async(bzx):
    assert bzx.hunt(AsyncDriver(), rounds=10).requests["declined"]


async def test_an_async_test_can_hunt(async_bzx):
    requests = (await async_bzx.hunt(AsyncDriver(), rounds=10)).requests
    assert requests["order"] and requests["declined"] and not requests["replace"]


def test_mistakes_raise_their_own_errors(bzx):
    with pytest.raises(TypeError, match="unknown option round; use rounds"):
        bzx.hunt(Driver(), round=3)
    with pytest.raises(ValueError, match="Did you mean breaks"):
        bzx.hunt(Driver(), without=["brakes"])
    with pytest.raises(RuntimeError, match="must take start, order and state"):
        bzx.hunt(object())
