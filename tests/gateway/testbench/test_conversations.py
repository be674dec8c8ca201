"""Playing a conversation against a live client."""

import re
import subprocess
import sys

import pytest

from bzxsim.wire import fix as wire
from gateway.testbench.conversations.lines import read_line
from gateway.testbench.conversations.matching import Bindings
from gateway.testbench.scenario_file import read_scenario, shipped_scenarios
from tests.gateway.sessions import stock
from tests.gateway.testbench.test_from_log import ours, theirs
from tests.support import command, picked, utc
from tests.system.test_quickfix_matrices import quickfix

THEN = "60=20240102-15:00:00.123"
ABOUT = "55=EUR/USD|54=1"
REQUESTS = [
    f"D|11=A|{ABOUT}|38=0.5|40=2|44=1.07791|{THEN}",
    f"G|11=B|41=A|{ABOUT}|38=2|40=2|44=1.07791|{THEN}",
    f"F|11=C|41=B|{ABOUT}|38=2|{THEN}",
]
ANSWERS = [
    f"8|128=DESK|37=V1|11=A|17=1|150=0|39=0|{ABOUT}|151=0.5|14=0|6=0|{THEN}",
    f"8|37=V1|11=B|41=A|17=2|150=5|39=0|{ABOUT}|151=2|14=0|6=0|58={'a long text ' * 9}",
    f"8|97=Y|37=V1|11=B|17=3|150=F|39=2|{ABOUT}|32=2|31=1.0779|151=0|14=2|6=1.0779|{THEN}",
    "9|37=V1|11=C|41=B|39=2|434=1|102=0",
]
LOG = [
    ours(2, REQUESTS[0]),
    theirs(2, ANSWERS[0]),
    ours(3, REQUESTS[1]),
    theirs(3, ANSWERS[1]),
    ours(4, REQUESTS[2]),
    theirs(4, ANSWERS[2]),
    theirs(5, ANSWERS[3]),
]


def live(message):
    """A recorded message's type and fields, under the live client's ClOrdIDs."""
    kind, *fields = re.sub(r"\b(11|41)=", r"\1=live-", message).split("|")
    return kind, dict(field.split("=") for field in fields)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conversation")
    (folder / "fix.log").write_text("\n".join(LOG))
    (folder / "s.toml").write_text(command("from-log", folder / "fix.log").stdout)
    return folder / "s.toml"


def test_quickfix_under_other_ids_gets_the_recorded_answers_tag_for_tag(bzx, recorded, tmp_path):
    bzx.hold("cancel", session="SOMEBODY")
    started = utc()
    with quickfix(bzx, "4.4", tmp_path) as (send, received), bzx.scenario(recorded):
        for request in REQUESTS:
            send(*live(request))
    assert len(received) == len(ANSWERS)
    for answer, got in zip(ANSWERS, received, strict=True):
        kind, wanted = live(answer)
        wanted |= {"35": kind, "49": "BROKER", "56": "OMS"}
        if "60" in wanted:
            assert got["60"] >= started
            wanted["60"] = got["60"]
        assert {tag: value for tag, value in got.items() if tag not in ("8", "9", "10", "34", "52")} == wanted
    assert ([rule.session for rule in bzx.holds()], bzx.held(), bzx.export("orders").count("\n")) == (
        ["SOMEBODY"],
        [],
        1,
    )


def test_the_first_difference_is_shown_side_by_side_and_others_trade_on(bzx, raw, recorded):
    bystander = bzx.fix("OTHER", plain="4.4")
    with pytest.raises(AssertionError) as failure, bzx.scenario(recorded, session="LATE"):
        client = stock.connect(raw, bzx, "4.4", "LATE")
        assert client.ask(*live(REQUESTS[0].replace("38=0.5", "38=.50")))[11] == "live-A"
        assert bystander.buy("ZVZZT", 100, "9.00").kind == "accepted"
        client.send(*live(REQUESTS[1].replace("38=2", "38=3")))
    assert "FAIL  step 3 (OrderCancelReplaceRequest)\n        OrderQty (38) should be 2, not 3" in str(failure.value)
    assert re.search(r"recorded +sent by the client(?s:.*)> OrderQty \(38\) +2 +3\n", str(failure.value))
    assert (bzx.holds(), client.order()[150]) == ([], "0")


def test_a_client_that_sends_its_order_again_fails_the_ipo(bzx, tmp_path):
    text = shipped_scenarios()["late-ipo-acknowledgments"].read_text()
    (tmp_path / "s.toml").write_text(text.replace("wait = 3", "expect_message = { tags = { 11 = 'AGAIN' } }"))
    with (
        pytest.raises(AssertionError, match=r"a request after the last(?s:.*)AGAIN"),
        bzx.scenario(tmp_path / "s.toml"),
    ):
        client = bzx.fix(plain="4.4")
        for name in ("FIRST", "AGAIN"):
            client.send_order("NEWCO", "buy", 1000, "45", tags={11: name})


def test_a_client_may_be_far_ahead_of_the_conversation(bzx, raw, tmp_path):
    orders = 1100  # more than a session's log keeps
    steps = [f"{{ request = '35=D|11={number}|38={number}' }}" for number in range(orders)]
    (tmp_path / "s.toml").write_text(f"step = [{', '.join(steps)}, {{ answer = '35=8|11=0' }}]")
    client = stock.connect(raw, bzx, "4.4")
    with bzx.scenario(tmp_path / "s.toml"):
        client.socket.sendall(b"".join(client.encode("D", {11: f"x{n}", 38: n}) for n in range(orders)))
        assert client.receive()[11] == "x0"
        client.send("0", {112: client.receive()[112]})


def test_a_player_that_is_stopped_takes_its_rule_away(bzx, recorded):
    line = [sys.executable, "-P", "-m", "bzxsim", "scenario", recorded, "--api", bzx.addresses["http"]]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as player:
        assert "waiting for a client to log on" in player.stdout.readline() + player.stdout.readline()
        assert [rule.swallow for rule in bzx.holds()] == [True]
        player.terminate()
        assert (player.communicate()[1], player.returncode, bzx.holds()) == ("", 143, [])


def test_a_failure_of_the_tests_own_comes_through_and_so_does_a_bad_file(bzx, recorded):
    with pytest.raises(KeyError), bzx.scenario(recorded):
        raise KeyError
    assert bzx.holds() == []
    bzx.fix("ONE", plain="4.4"), bzx.fix("TWO", plain="4.4")
    with pytest.raises(ValueError, match=r"several clients .* ONE, TWO"), bzx.scenario(recorded):
        pass


def test_the_built_in_client_plays_a_log_and_the_shipped_incidents(recorded):
    done = command("scenario", recorded, "fill-before-acknowledgment", "fill-after-cancel", "late-ipo-acknowledgments")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "11 passed, 0 failed"), done


@pytest.mark.parametrize(
    "name", [name for name, path in shipped_scenarios().items() if path.parent.name == "incidents"]
)
def test_an_incidents_messages_are_valid_fix(name):
    for item in (item for step in read_scenario(shipped_scenarios()[name]).steps for item in step.items):
        header = [item.body[0], (34, 2), (49, "A"), (56, "B"), (52, utc())]
        stock.check("4.4", wire.encode("FIX.4.4", [*header, *item.body[1:]]))


@pytest.mark.parametrize(
    ("recorded_request", "live_request", "faults"),
    [
        ("D|11=N|55=X|54=1|38=100|44=9.5", "D|11=n|1=MINE|55=X|54=1|38=100.0|44=9.50", ""),
        ("D|55=X|54=1|38=100|44=9.5", "D|55=x|54=2|38=1e2", "55 54 38 44"),
        ("D|48=US1|38=100", "D|48=US2|38=100|44=9", "48 44"),
        ("D|55=X|38=*|44=0", "D|55=X|38=7", ""),
        ("D|55=X", "F|55=Y", "35"),
        ("F|11=C|41=A|55=X|38=100", "F|11=c|41=a", ""),
        ("F|11=C|41=A2", "F|11=c|41=a", ""),
        ("F|11=C|41=A", "F|11=c|37=V1", ""),
        ("F|11=C|41=A", "F|11=c|41=b", "41"),
        ("F|11=C|41=A", "F|11=c|41=A", "41"),
        ("G|11=C|41=OLD|38=1", "G|11=c|41=any|38=1", ""),
        ("G|11=C|41=OLD", "G|11=c|41=a", "41"),
        ("H|11=B", "H|11=a", "11"),
    ],
)
def test_which_requests_are_the_same(recorded_request, live_request, faults):
    def fields(message):
        return read_line("", f"35={message}", False)

    bindings = Bindings()
    for request in ("D|11=A", "D|11=B", "G|11=A2|41=A"):
        bindings.bind(fields(request), fields(request[0] + request[1:].lower()))
    assert picked(dict(bindings.answer(fields("8|37=V1|11=A2|41=A|58=A"))), "11", "41", "58") == ("a2", "a", "A")
    assert list(bindings.differences(fields(recorded_request), fields(live_request))) == faults.split()
