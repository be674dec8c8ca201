"""The hunt as a smoke alarm: it must sound for every bug, once, and never for a correct client."""

import json

import pytest

from bzxsim.hunting import BugsFound
from bzxsim.wire.boe import Type
from tests.gateway.testbench.hunting import buggy, correct
from tests.gateway.testbench.hunting.example import FixSession, Oms, driver_with

MOVES = "fills pending rejects races unsolicited breaks duplicates gaps disconnects auctions".split()  # noqa: SIM905


def findings_of(bzx, driver, **options):
    # These clients book before they answer a Test Request, so a wrong state need not be waited for.
    with pytest.raises(BugsFound) as found:
        bzx.hunt(driver, **{"rounds": 25, "settle_s": 0.03} | options)
    return found.value.hunt.findings


def kinds(finding):
    return [step["do"] for step in finding.steps]


@pytest.mark.parametrize("name", buggy.BUGS)
def test_each_bug_is_found_once_and_shrunk(bzx, name):
    part, word, shortest = buggy.BUGS[name]
    silent = part in (buggy.NeverComesBack, buggy.WaitsForEverAtAGap)
    (finding,) = findings_of(bzx, driver_with(part), **{"timeout_s": 2, "rounds": 15} if silent else {})
    assert word in finding.summary and kinds(finding) in shortest, finding.report
    assert {step.get("ref", "a") for step in finding.steps} == {"a"}
    assert all(step.get("shares", 0) % 100 == 0 for step in finding.steps), finding.steps
    assert all(9.98 <= float(step.get("price", 10)) <= 10.02 for step in finding.steps), finding.steps


class FourBugs(buggy.BooksADuplicateTwice, buggy.IgnoresBreaks, buggy.KeepsARejectedSize):
    def on_cancel_reject(self, order, reject):
        order.open *= order.unanswered[reject[11]] != "F"
        super().on_cancel_reject(order, reject)


def test_one_bug_does_not_hide_another(bzx):
    found = findings_of(bzx, driver_with(FourBugs), rounds=100)
    assert sorted(" ".join(kinds(finding)) for finding in found) == [
        "order cancel reject",
        "order fill break",
        "order fill duplicate",
        "order replace reject",
    ]


def test_a_bug_of_a_client_that_books_late_is_put_down_to_its_own_step(bzx):
    driver = driver_with(buggy.BooksADuplicateTwice, correct.BooksOnAnotherThread)
    found = findings_of(bzx, driver, rounds=12, settle_s=1)
    assert "duplicate" in kinds(found[0]), found[0].report


def test_a_bug_over_boe_is_found(bzx, monkeypatch):
    book = correct.BoeClient.book
    monkeypatch.setattr(
        correct.BoeClient,
        "book",
        lambda self, code, *rest: code == Type.TRADE_CANCEL_OR_CORRECT or book(self, code, *rest),
    )
    found = findings_of(bzx, correct.BoeDriver(), port="boe", without=["disconnects"], settle_s=0.5, rounds=20)
    assert sorted(kinds(finding)[-1] for finding in found) == ["break", "correct"]


def case(name, *parts, version="FIX.4.4", exchange=None, **options):
    return pytest.param(parts, version, options, id=name, marks=[pytest.mark.bzx(**exchange)] if exchange else [])


@pytest.mark.parametrize(
    ("parts", "version", "options"),
    [
        case("the example", rounds=200),
        case("FIX 4.0", correct.BeforeFix42, correct.PositionsOnly, version="FIX.4.0"),
        case("FIX 4.2", correct.CountsForItself, version="FIX.4.2"),
        case("FIX 5.0 to a broker", version="FIXT.1.1", exchange={"dialect": "broker"}),
        case("the BATS port", correct.CountsForItself, version="FIX.4.2", port="fix"),
        case("the standard's states", exchange={"order_states": "standard"}),
        case("the 2026 rules", correct.CountsForItself, exchange={"rules": 2026}),
        case("a slow book-keeper", correct.BooksOnAnotherThread, rounds=20),
        case("an early Heartbeat", correct.AnswersATestRequestAheadOfAGap),
        case("no queue for a gap", correct.DropsWhatComesAheadOfAGap),
        case("a choosy client", correct.SendsOneRequestAtATime),
        case("floats", correct.KeepsFloatsAndForgetsEndedOrders),
    ],
)
def test_a_correct_client_passes(bzx, parts, version, options):
    hunt = bzx.hunt(driver_with(*parts, version=version), **{"rounds": 40} | options)
    assert [move for move in MOVES if not hunt.moves[move]] == []
    assert not any("passed when played again" in note for note in hunt.notes)


@pytest.mark.parametrize("wire", [pytest.param(wire, marks=pytest.mark.bzx(wire=wire)) for wire in (2016, 2026)])
def test_a_correct_client_passes_over_boe(bzx, wire):
    hunt = bzx.hunt(correct.BoeDriver(), port="boe", rounds=40)
    assert [move for move in MOVES if not hunt.moves[move]] == ["duplicates", "gaps"]


class KeepsToCboe(FixSession):
    def send(self, kind, body):
        self.names |= {50: "1", 57: "TEST"}
        super().send(kind, {**body, 47: "A"} if kind == "D" else body)


@pytest.mark.bzx(wire=2026, config={"strict": True})
def test_a_correct_client_passes_as_a_strict_account_on_the_2026_wire(bzx):
    hunt = bzx.hunt(driver_with(KeepsToCboe, version="FIX.4.2"), port="fix", rounds=30)
    assert [move for move in MOVES if not hunt.moves[move]] == ["breaks", "disconnects"]


ORDER = {"do": "order", "ref": "a", "symbol": "ACME", "side": "buy", "shares": 100, "price": "10.00"}


@pytest.mark.bzx(config={"limits": {"open_orders": 1}})
@pytest.mark.parametrize(
    ("first", "note"),
    [({"do": "halt", "symbol": "ACME"}, "had become impossible"), (ORDER, "a BOE reject was lost")],
    ids=["in a halt", "over a limit"],
)
def test_a_client_is_not_blamed_for_a_boe_reject_that_a_cut_loses(bzx, tmp_path, first, note):
    steps = [first, {"do": "disconnect", "covers": 1}, ORDER | {"ref": "b"}]
    (tmp_path / "cut.json").write_text(json.dumps({"format": 1, "summary": "", "setup": {}, "steps": steps}))
    (said,) = bzx.hunt(correct.BoeDriver(), port="boe", replay=tmp_path / "cut.json").notes
    assert note in said


ACCOUNT = {
    "name": "ME",
    "cancel_on_disconnect": "all",
    "cancel_on_halt": True,
    "trade_breaks": False,
    "max_shares": 500,
    "username": "me",
    "target_comp_id": "THERE",
}


@pytest.mark.bzx(config={"accounts": [ACCOUNT]}, symbols={"BIG": "250.50"})
def test_the_first_account_and_the_symbols_are_obeyed(bzx):
    sent = []

    class Recording(Oms):
        def new_order(self, symbol, side, shares, price):
            sent.append((symbol, shares <= 500, 245 < price < 256))
            return super().new_order(symbol, side, shares, price)

    hunt = bzx.hunt(driver_with(Recording), rounds=30)
    assert set(sent) == {("BIG", True, True)}
    assert [move for move in MOVES if not hunt.moves[move]] == ["breaks", "disconnects"]


# What a client would see only from each move.
SIGNS = {
    "fills": lambda report: report.get(150) == "F",
    "pending": lambda report: report.get(150) in ("A", "6", "E"),
    "rejects": lambda report: report[35] == "9" or report.get(150) == "8",
    "races": lambda report: report.get(150) == "F" and report[39] in "6E",
    "unsolicited": lambda report: report.get(150) == "D" or "cancelled by the exchange" in report.get(58, ""),
    "breaks": lambda report: report.get(150) in ("G", "H"),
    "duplicates": lambda report: report.get(97) == "Y",
    "auctions": lambda report: report.get(851) == "4",
}


def reports_of(bzx, **options):
    seen = []

    class Listening(Oms):
        def on_message(self, message):
            seen.append(message)
            super().on_message(message)

    return bzx.hunt(driver_with(Listening, version="FIXT.1.1"), **options), seen


def test_every_move_reaches_the_wire(bzx):
    _, seen = reports_of(bzx, rounds=100)
    assert [move for move, sign in SIGNS.items() if not any(map(sign, seen))] == []


@pytest.mark.parametrize("move", SIGNS)
def test_a_move_that_is_left_out_never_reaches_the_wire(bzx, move):
    hunt, seen = reports_of(bzx, rounds=25, without=[move, "gaps", "disconnects"])
    assert len(seen) > 100 and hunt.moves[move] == 0
    assert [report for report in seen if SIGNS[move](report) or 43 in report] == []


def test_a_seed_gives_the_same_rounds(bzx):
    def story(seed):
        return [[each.get(tag) for tag in (11, 150, 32, 31, 151)] for each in reports_of(bzx, rounds=15, seed=seed)[1]]

    assert story(7) == story(7) != story(8)
