"""The review of a FIX log: each kind with its innocent twin, and logs that tell only part of the story."""

import datetime
import json

import pytest

from gateway.errors import UserError
from gateway.testbench.log_review import review_log
from tests.in_process import command_here
from tests.support import RawFix, command

ORDER = "55=ACME|54=1|38=100|40=2|44=10"
LOGON = "0 > A 108=30; 0 < A 108=30"
REPLACED = f"1 > D 11=A|{ORDER}; 1 < 8 11=A|150=0|39=0; 2 > G 11=B|41=A; 2.010 < 8 11=B|41=A|150=5|39=0"
FILLED = f"1 > D 11=A|{ORDER}; 1 < 8 11=A|150=F|39=2; 2 > F 11=C|41=A; 2.010 < 9 11=C|41=A|39=2|102=0"


def lines(story, client="OMS", skew=0.0, header=""):
    """Each step has its second, > for the client or < for the venue, a MsgType and fields. Numbers run on from a 34."""
    numbers, written = {">": 0, "<": 0}, []
    for step in story.split(";"):
        second, way, kind, *rest = step.split(None, 3)
        fields = dict(field.split("=") for field in "".join(rest).split("|") if field)
        number = int(fields.pop("34", numbers[way] + 1))
        numbers[way] = numbers[way] if "43" in fields else number
        at = datetime.datetime(2026, 3, 2, 15) + datetime.timedelta(seconds=float(second) + skew * (way == ">"))
        ids = f"49={client}|56=VENUE|{header}" if way == ">" else f"49=VENUE|56={client}|{header.replace('50=', '57=')}"
        body = f"35={kind}|34={number}|{ids}52={at:%Y%m%d-%H:%M:%S.%f}"[:-3]
        body = "|".join([body, *map("=".join, fields.items()), ""]).replace("|", "\x01")
        written.append(RawFix.seal(f"8=FIX.4.4\x019={len(body)}\x01{body}").decode("latin-1").replace("\x01", "|"))
    return written


@pytest.fixture
def log(tmp_path):
    def log(written):
        (tmp_path / "fix.log").write_text("\n".join(written) + "\n", "utf-8")
        return tmp_path / "fix.log"

    return log


@pytest.fixture
def kinds(log):
    return lambda written, client=None: [finding.kind for finding in review_log(log(written), client).findings]


# Each kind's story, and then those that differ from it in what makes it wrong.
STORIES = {
    "reused_id": [
        f"{FILLED}; 3 > D 11=A|{ORDER}",
        f"{FILLED}; 3 > D 11=A|97=Y|{ORDER}",
        f"{FILLED}; 3 > D 34=2|11=A|43=Y|{ORDER}",
        f"{FILLED}; 86400 > D 11=A|{ORDER}",
        f"{FILLED}; 3 > 5; 3 < 5; 30000 > A 34=1; 30000 < A 34=1; 30001 > D 11=A|{ORDER}",
    ],
    "repeated_order": [
        f"1 > D 11=A|{ORDER}; 2.001 > D 11=B|{ORDER}; 3 < 8 11=A|39=0; 3 < 8 11=B|39=0",
        f"1 > D 11=A|{ORDER}; 2.000 > D 11=B|{ORDER}; 3 < 8 11=A|39=0; 3 < 8 11=B|39=0",
        f"1 > D 11=A|{ORDER}; 2.001 > D 11=B|{ORDER}.01; 3 < 8 11=A|39=0; 3 < 8 11=B|39=0",
        f"1 > D 11=A|{ORDER}; 2 < 8 11=A|39=0; 9 > D 11=B|{ORDER}",
        f"1 < 8 11=A|39=0; 1 > D 11=A|{ORDER}; 9 > D 11=B|{ORDER}",
        f"1 > D 11=A|{ORDER}; 2 < j 45=2|380=4; 9 > D 11=B|{ORDER}",
    ],
    "stale_id": [
        f"{REPLACED}; 2.010 > F 11=C|41=A",
        f"{REPLACED}; 2.009 > F 11=C|41=A",
        f"{REPLACED}; 3 > F 11=C|41=B",
        f"{REPLACED}; 3 > F 11=C|41=A|97=Y",
        f"{REPLACED.replace('150=5', '150=E')}; 3 > F 11=C|41=A",
        f"{REPLACED.replace('< 8 11=B', '< 8 34=4|11=B')}; 2.010 > 2 7=3|16=0; 2.011 > F 11=C|41=A",
        REPLACED.replace("2.010 <", "2.010 > F 11=C|41=A; 2.010 <"),
    ],
    "dead_order": [
        f"{FILLED}; 2.011 > G 11=D|41=A",
        f"{FILLED}; 2.009 > G 11=D|41=A",
        f"{FILLED.replace('39=2', '39=1')}; 3 > G 11=D|41=A",
        f"1 > D 11=A|{ORDER}; 1 > F 11=C|41=A; 1 < 9 11=C|41=A|39=8|102=1; 2 < 8 11=A|39=0; 3 > F 11=D|41=A",
        f"1 > D 11=A|{ORDER}; 1 < 8 11=A|39=0; 2 > F 11=C|41=A; 2 < 9 11=C|41=A|39=8|102=2; 3 > F 11=D|41=A",
    ],
    "ignored_gap": [
        "1 < 0 34=4; 2 > 0",
        "1 < 0 34=4; 2 > 0; 2 > 2 7=2|16=0",
        "1 < 0 34=4; 2 > 0; 2 < 4 34=2|43=Y|123=Y|36=4",
        "1 < 0 34=4",
        "1 < 4 36=9; 1 < 0 34=9; 2 > 0",
        "1 < 5 34=4; 2 > 5",
        "1 > 0; 1 < 0 34=4; 2 > 0 34=5",
        "1 > 5; 1 < 5; 2 > A 789=3; 2 < A 34=5; 3 > 0",
    ],
    "reset_over_reports": [
        "1 > 5; 1 < 5; 2 < 8 11=A|39=2; 3 > A 34=1|141=Y; 3 < A 34=1|141=Y",
        "1 < 8 11=A|39=2; 2 > 5; 2 < 5; 3 > A 34=1|141=Y; 3 < A 34=1|141=Y",
    ],
    "low_sequence": [
        "1 > 0; 2 > 0 34=2; 2 < 5 58=MsgSeqNum too low",
        "1 > 0; 2 > 0 34=2|43=Y; 2 < 5 58=closing",
        "1 > 5; 1 < 5; 2 > A 34=1; 2 < A 34=1; 3 > 5; 3 < 5",
    ],
    "unanswered_resend_request": [
        "1 > 0 34=5; 1 < 2 7=2|16=0; 3 > 0",
        "1 > 0 34=5; 1 < 2 7=2|16=0; 3 > 4 34=2|43=Y|123=Y|36=6; 9 > 0",
    ],
    "unanswered_test_request": [
        "1 < 1 112=T; 1 > 0 112=other; 3 < 0",
        "1 < 1 112=T; 1 > 0; 2 > 0 112=T; 3 < 0",
        "1 < 1 112=T; 1 > 5; 1 < 5",
        "1 < 1 34=3|112=T; 1 > 2 7=2|16=0; 1 < 4 34=2|43=Y|123=Y|36=4; 9 < 0",
    ],
    "missed_heartbeats": [
        "30 < 0; 36 < 1 112=T; 36 > 0 112=T",
        "30 < 0; 32 > 0",
        "1 > 5; 1 < 5; 900 > A; 900 < A 108=30",
        "1 > 0; 900 > A; 900 < A 108=30",
    ],
    "rejected_message": ["1 > D 11=A; 1 < 3 45=2|58=no side; 2 > D 11=A|54=1", "1 > D 11=A; 1 < j 45=2|380=4"],
    "refused_logon": ["1 > 5; 1 < 5; 2 > A; 2 < 5 58=bad password", "1 > 5; 1 < 5; 2 > A; 2 < A; 3 < 5"],
    "logon_storm": [
        "; ".join(f"{n * 3} > A; {n * 3} < A" for n in range(1, 10)),
        "; ".join(f"{n * 4} > A; {n * 4} < A" for n in range(1, 20)),
    ],
}
INNOCENT = [story for stories in STORIES.values() for story in stories[1:]]


@pytest.mark.parametrize("kind", STORIES)
def test_each_kind_is_found_once_even_in_a_log_that_has_it_twice(kinds, log, kind):
    written = lines(f"{LOGON}; {STORIES[kind][0]}")
    assert kinds(written) == [kind]
    for doubled in (written * 2, [line for line in written for _ in range(2)]):
        assert [(each.kind, each.count) for each in review_log(log(doubled), None).findings] == [(kind, 1)]


@pytest.mark.parametrize("story", INNOCENT)
def test_an_innocent_story_stays_so_in_any_part_of_its_log_and_by_any_clock(kinds, story):
    written = lines(f"{LOGON}; {story}")
    sent, got = ([line for line in written if f"|49={name}|" in line] for name in ("OMS", "VENUE"))
    assert kinds(written) == []
    for part in (sent, got, sent + got, got + sent, *(written[start:] for start in range(len(written)))):
        assert kinds(part, "OMS") == [], part
    for skew in (-3600, -5, 5, 3600):
        assert kinds(lines(f"{LOGON}; {story}", skew=skew)) == [], skew


@pytest.mark.parametrize("skew", [-3600, 3600])
def test_a_plain_case_is_found_whatever_the_clocks_say(kinds, skew):
    assert kinds(lines(f"{LOGON}; {REPLACED}; 4 > F 11=C|41=A", skew=skew)) == ["stale_id"]


@pytest.mark.parametrize(("sent", "found"), [(2.015, []), (2.025, ["stale_id"])])
def test_a_busy_log_shows_how_long_a_report_is_on_its_way(kinds, sent, found):
    busy = "; ".join(f"0.{n} > D 11={n}; 0.{n + 1} < 8 11={n}|39=0" for n in range(10, 90, 2))
    slow = REPLACED.replace("1 < 8", "1.010 < 8")
    assert kinds(lines(f"{busy}; {slow}; {sent} > F 11=C|41=A")) == found


def test_a_one_sided_log_still_shows_a_reuse_and_says_what_it_cannot(log):
    review = review_log(log(lines(f"1 > D 11=A|{ORDER}; 5 > D 11=B|{ORDER}; 9 > D 11=A|{ORDER}")), None)
    assert [(each.kind, [m.number for m in each.messages]) for each in review.findings] == [("reused_id", [1, 3])]
    assert "only one side" in review.notes[0]


def test_a_line_that_cannot_be_read_is_no_gap(kinds):
    written = lines(f"{LOGON}; 1 < 0; 2 < 0; 3 > 0")
    assert kinds([*written[:2], *written[3:]]) == ["ignored_gap"]
    assert kinds([*written[:2], written[2][:40], *written[3:]]) == []


def test_an_extract_of_one_order_has_no_gaps(kinds):
    assert kinds(lines("1 > D 34=5|11=A; 1 < 8 34=7|11=A|39=0; 9 < 8 34=19|11=A|39=1; 60 < 8 34=40|11=A|39=2")) == []


def test_a_copy_with_its_fields_in_another_order_is_no_reuse(kinds):
    assert kinds([*lines("1 > D 11=A|55=ACME|54=1"), *lines("1 > D 54=1|55=ACME|11=A")]) == []


def test_sessions_are_kept_apart_and_one_client_can_be_chosen(log):
    once, twice = f"{LOGON}; 1 > D 11=A", f"{LOGON}; 1 > D 11=A; 2 > D 11=A"
    path = log([*lines(once, header="50=1|"), *lines(once, header="50=2|"), *lines(twice, "OTHER")])
    assert [each.session for each in review_log(path, None).findings] == ["OTHER"]
    assert (review_log(path, "oms").findings, review_log(path, "oms").reviewed) == ([], 6)
    with pytest.raises(UserError, match="'VENUE' is the other side in this log; its clients are 'OMS', 'OTHER'"):
        review_log(path, "VENUE")
    with pytest.raises(UserError, match="did you mean OTHER"):
        review_log(path, "OTHR")


def test_many_findings_of_a_kind_are_counted_and_not_listed(log):
    story = "; ".join(f"1 > D 11={n}|58={'x' * 5000}; 2 > D 11={n}" for n in range(30))
    review = review_log(log([*lines(story), *lines(story, "OTHER")]), None)
    assert len(review.findings) == 10 and "left out, more cases of reused_id: 50" in review.notes
    assert len(repr(review)) < 30_000


def test_the_command_on_a_log(log):
    path = log(lines("0 > A 554=hunter2; 0 < 5 58=\x1b[2J no; 1 > D 11=\x1b[2J; 2 > D 11=\x1b[2J"))
    ran = command_here("review", path)
    assert ran.returncode == 1 and "reused_id in OMS" in ran.stdout and "What to do" in ran.stdout
    assert "Password(554)=***" in ran.stdout and "hunter2" not in ran.stdout and "\x1b" not in ran.stdout
    findings = json.loads(command("review", "-", "--json", input=path.read_text()).stdout)["findings"]
    assert [(each["kind"], len(each["messages"])) for each in findings] == [("reused_id", 2), ("refused_logon", 2)]
    clean = command_here("review", log(lines(LOGON)))
    assert (clean.returncode, clean.stdout) == (0, "The review of 2 messages has no findings.\n")


def test_the_command_on_an_exchange(bzx, raw):
    raw(bzx, "GOOD").logged_on().order()
    bad = raw(bzx, "BAD").logged_on()
    for _ in range(2):
        bad.order({11: "A"})
    assert [command_here("review", *name, exchange=bzx).returncode for name in ([], ["bad"], ["GOOD"])] == [1, 1, 0]
    assert "there is no file GOD, and no session is named 'GOD'" in command_here("review", "GOD", exchange=bzx).stderr
