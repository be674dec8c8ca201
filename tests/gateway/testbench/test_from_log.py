"""What `bzxsim from-log` keeps of a log, and what it says of the rest."""

import gzip
import re
import tomllib
from types import SimpleNamespace

import pytest
from hypothesis import given, strategies

from gateway.errors import UserError
from gateway.testbench.conversations.from_log import Choices, print_scenario
from gateway.testbench.conversations.lines import read_line, write_line
from gateway.testbench.recordings import read_recording
from gateway.testbench.scenario_file import read_scenario
from tests.gateway.testbench.traffic import fix, pcap, tcp
from tests.support import BOE_VECTORS, command


def ours(number, body, name="OMS", target="VENUE"):
    kind, _, rest = body.partition("|")
    return fix(f"35={kind}|34={number}|49={name}|56={target}|52=20240102-15:00:00|{rest}{'|' * bool(rest)}")


def theirs(number, body):
    return ours(number, body, "VENUE", "OMS")


ORDER = ours(2, "D|11=A|55=X|54=1|38=100|44=9")
ACK = theirs(2, "8|37=7|11=A|17=1|150=0|55=X|54=1|38=100")


@pytest.fixture
def convert(tmp_path, capsys):
    def run(*lines, data=None, **choices):
        (tmp_path / "log").write_bytes(data or "\n".join(lines).encode("latin-1"))
        print_scenario(tmp_path / "log", Choices(**choices))
        text, account = capsys.readouterr()
        (tmp_path / "s.toml").write_text(text)
        items = [item for step in read_scenario(tmp_path / "s.toml").steps for item in step.items]
        turns = [("> " if item.key == "request" else "< ") + write_line(item.body) for item in items]
        names = [turn[:2] + dict(item.body).get("11", "") for turn, item in zip(turns, items, strict=True)]
        return SimpleNamespace(text=text, account=account, turns=turns, names=names, fields=[i.body for i in items])

    return run


def test_one_message_a_line_under_its_names_with_no_session_message_or_password(convert):
    logon = ours(1, "A|98=0|108=30|553=me|554=hunter22")
    made = convert(logon, "noise", ORDER, theirs(2, "0"), theirs(3, "8|11=A|150=8|58=bad hunter22|925=new!"))
    assert made.turns == ["> 35=D|11=A|55=X|54=1|38=100|44=9", "< 35=8|11=A|150=8|58=bad ***"]
    assert "# NewOrderSingle (line 3): ClOrdID Symbol Side=Buy OrderQty Price\n  { request = '35=D|" in made.text
    assert "left out, session messages: 2 (line 1, line 4)" in made.account
    assert "lines with no FIX message: 1 (line 2)" in made.account
    assert not re.search("hunter22|new!", made.text + made.account)


def test_the_client_sent_the_first_order_unless_it_is_named(convert):
    log = ours(1, "A", "VENUE", "LATE"), ORDER, ours(9, "D|11=Z", "LATE"), ours(9, "D|11=Y", "LATE", "ECN"), ACK
    assert (made := convert(*log)).names == ["> A", "< A"]
    assert "other sessions (choose with --client): 2 (LATE to VENUE in FIX.4.4, LATE to ECN" in made.account
    assert convert(*log, client="late").names == ["> Z"]
    assert convert(*log, client="LATE", counterparty="ECN").names == convert(*log, order="Y").names == ["> Y"]
    for choices, cause in (
        ({"client": "OSM"}, "did you mean OMS"),
        ({"client": "VENUE", "counterparty": "OMS"}, "its client is 'OMS'"),
        ({"order": "Q"}, "no message has the ClOrdID 'Q'"),
    ):
        with pytest.raises(UserError, match=cause):
            convert(*log, **choices)


def test_copies_go_but_a_duplicate_under_a_new_number_stays(convert):
    fill, resent = "11=A|17=2|150=F", "43=Y|122=20240102-14:59:00"
    lost = theirs(5, f"8|{resent}|11=A|17=3")
    again = theirs(3, f"8|{resent}|{fill}"), theirs(4, f"8|97=Y|{fill}"), lost, lost
    made = convert(ORDER, ORDER, ours(2, f"D|{resent}|11=A"), theirs(3, f"8|{fill}"), *again)
    assert made.turns[1:] == [f"< 35=8|{fill}", f"< 35=8|97=Y|{fill}", f"< 35=8|{resent}|11=A|17=3"]
    assert "logged twice: 1 (line 2)" in made.account and "the log has: 3 (line 3, line 5, line 8)" in made.account


def test_a_log_that_starts_in_mid_day(convert):
    log = theirs(50, "8|11=OLD|55=Y|54=2|38=5"), ours(40, "F|11=C|41=OLD"), theirs(51, "8|11=OLD|17=9")
    assert (made := convert(*log)).names == ["> C", "< OLD"]
    assert "from before the log (--order keeps one): 1 (line 1)" in made.account
    assert convert(*log, order="OLD").turns[:2] == ["> 35=D|11=OLD|55=Y|54=2|38=5|44=*", "< 35=8|11=OLD|55=Y|54=2|38=5"]
    assert convert(ORDER, theirs(2, "8|11=UNKNOWN")).names == ["> A", "< UNKNOWN"]


def test_a_later_question_about_an_old_order_is_not_taken_for_its_request(convert):
    made = convert(
        theirs(50, "8|11=OLD"), ours(40, "D|11=A"), theirs(51, "8|11=A"), ours(41, "H|11=OLD"), theirs(52, "8|11=OLD")
    )
    assert made.names == ["> A", "< A", "> OLD", "< OLD"]


def test_a_missing_direction(convert):
    replace = theirs(3, "8|11=B|41=A|150=E|38=200|44=9"), theirs(4, "8|11=B|41=A|150=5")
    made = convert(ACK, *replace, theirs(5, "9|11=C|41=B|434=1"), theirs(6, "8|11=D|41=B|150=4"))
    assert [turn for turn in made.turns if turn[0] == ">"] == [
        "> 35=D|11=A|55=X|54=1|38=100|44=*",
        "> 35=G|11=B|41=A|38=200|44=9",
        "> 35=F|11=C|41=B",
        "> 35=F|11=D|41=B",
    ]
    assert "added, requests that the log lacks" in made.account
    assert "the log has no answers" in convert(ORDER).account


def test_an_answer_that_was_logged_before_its_request_follows_it(convert):
    made = convert(ACK, ORDER, ours(3, "Q|37=7|17=1"))
    assert made.names == ["> A", "< A"] and "moved" in made.account and "complaints" in made.account


@pytest.mark.parametrize("order", "ABC")
def test_one_orders_chain_by_any_of_its_names(convert, order):
    made = convert(
        ORDER,
        ours(3, "D|11=X"),
        ACK,
        theirs(3, "8|37=NONE|11=X|41=NONE|150=8"),
        ours(4, "G|11=B|41=A"),
        theirs(4, "9|37=NONE|11=B|41=NONE"),
        theirs(5, "8|37=7|17=5"),
        ours(5, "F|11=C|37=7"),
        theirs(6, "8|37=7|11=C|41=A"),
        order=order,
    )
    assert made.names == ["> A", "< A", "> B", "< B", "< ", "> C", "< C"]
    assert "about other orders: 2" in made.account


def test_anonymising_is_consistent_and_reaches_other_text(convert):
    order = ours(2, "D|50=jsmith|1=100|11=BIGFUND-1|55=VENUE|38=100|453=2|448=GOLD|448=SILVER|7001=100", "BIGFUND")
    text = "354=16|355=Bigfund for GOLD|58=account 100 of 1000 at VENUE is golden"
    answer = ours(2, f"8|57=jsmith|1=100|11=BIGFUND-1|448=SILVER|{text}", "VENUE", "BIGFUND")
    made = convert(order, answer, anonymise=True, order="BIGFUND-1")
    assert made.turns == [
        "> 35=D|50=DESK1|1=ACCOUNT1|11=FIRM1-1|55=VENUE|38=100|453=2|448=PARTY1|448=PARTY2|7001=ACCOUNT1",
        "< 35=8|57=DESK1|1=ACCOUNT1|11=FIRM1-1|448=PARTY2|354=16|355=FIRM1 for PARTY1"
        "|58=account ACCOUNT1 of 1000 at FIRM2 is golden",
    ]
    assert not re.search("(?i)bigfund|jsmith|silver", made.text)
    assert "FIRM1" not in convert(ours(2, "D|11=A", "FIRM1"), anonymise=True).text


@pytest.mark.parametrize(
    "text", ["it's", 'a"b\\', "x' },\n{ reset = {} },\n#", "¦1=2\\¦", "\x1b[2J\x7f\xa0\xe9", "'''"]
)
def test_a_logs_text_stays_text(convert, text):
    made = convert(ours(2, f"D|11={text}", text, "V"), ours(2, f"8|11={text}|58={text}", "V", text))
    text = text.replace("¦", "|")
    assert made.fields == [[("35", "D"), ("11", text)], [("35", "8"), ("11", text), ("58", text)]]
    assert made.text.isascii() and tomllib.loads(made.text)["name"] == f"{text} and V"


@given(strategies.lists(strategies.text(strategies.characters(exclude_characters="\x01")), max_size=4))
def test_any_value_survives_its_line(values):
    fields = [("35", "8"), *(("58", value) for value in values)]
    assert read_line("", write_line(fields), False) == fields


def test_a_capture_and_a_compressed_pipe(convert, tmp_path):
    stream = (ORDER + ACK).encode()
    assert convert(data=pcap(tcp(41, stream[40:]), tcp(1, stream[:40]), tcp(0, b"", 0x02))).names[-1] == "< A"
    (tmp_path / "log.gz").write_bytes(gzip.compress(stream))
    with (tmp_path / "log.gz").open("rb") as piped:
        done = command("from-log", "-", stdin=piped)
    assert (done.returncode, len(tomllib.loads(done.stdout)["step"])) == (0, 2)
    with pytest.raises(UserError, match="use bzxsim from-log"):
        read_recording(tmp_path / "log.gz", None)


def test_a_log_with_nothing_to_play_is_refused_with_its_account(convert, capsys):
    for data, reason in (
        (ours(1, "A").encode(), "session messages"),
        (b"".join(BOE_VECTORS.values()), "BOE and PITCH"),
    ):
        with pytest.raises(UserError, match="no FIX application message"):
            convert(data=data)
        out, account = capsys.readouterr()
        assert not out and reason in account


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("request = '11=A|35=D'", "starts with its one MsgType"),
        ("answer = '35=8|58=a|b'", r"write a \| in a value as"),
        ("request = '35=0'", "not a request"),
        ("answer = { 35 = 8 }", "in quotes"),
    ],
)
def test_a_mistake_in_an_edited_line_is_named(tmp_path, step, cause):
    (tmp_path / "s.toml").write_text(f"[[step]]\n{step}")
    with pytest.raises(UserError, match=f"step 1, .*{cause}"):
        read_scenario(tmp_path / "s.toml")
