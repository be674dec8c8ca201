"""A day that release 138d7df wrote under 2026 rules that have since been corrected. Never regenerate its file.

`said.json` has what that release's API said at each of these moments, and how many commits there were by then. Every
stock closed at 10.00 the day before.

- `announced`: the ETP FUND and the company DEAR, at 300.00, await their IPO Auctions.
- `printed`: three symbols wait to reopen elsewhere. LOST, which has a sell stop at 9.00, has printed at 8.50, and QUIET
  at 10.20. In STALE, our bid from before the halt crosses the away quote.
- `odd-lots`: LOST has reopened, and a short sale has filled at the bid. One share is LAST's last sale, at 10.40, and
  one has held PAUS at its band for ten seconds. In PEG, odd lots have priced a peg and elected a stop. Autofill sold
  half of a restricted short in CMC under the bid. ACME was listed at a made-up price, and has a bid at 42.10.
- `halted`: the market was halted while PAUS was paused, and FRESH was listed after that.
- `last-minute`: it is 15:59:22, and a restricted short in CMC is matched in Cboe Market Close.
- `closed`: that short has filled at 9.99, under the bid.
"""

import contextlib
import json
import sqlite3

import msgspec
import pytest

from bzxsim.wire.ids import order_id_text
from engine import commands as c
from engine import events as e
from engine.values.schedule import MINUTE, SECOND
from engine.view import MarketView
from gateway.control import views
from tests.gateway.journal.legacy.test_staged_day import opened, unpack


def killed(folder, moment):
    """The engine that the day opens as, had it been killed at that moment, and what the release said then."""
    said = json.loads((unpack("format-2-corrected", folder) / "said.json").read_text())[moment]
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite", isolation_level=None)) as connection:
        connection.execute("DELETE FROM batches WHERE id > ?", (said["batches"],))
    with opened(folder) as journal:
        return journal.state.engine, said


def assert_as_said(answers, said):
    """A field that the API has gained since is not compared."""
    found = json.loads(msgspec.json.encode(answers))
    assert [{field: new[field] for field in old} for new, old in zip(found, said, strict=True)] == said


@pytest.mark.parametrize("moment", ["announced", "printed", "odd-lots", "halted", "last-minute", "closed"])
def test_the_day_opens_as_the_release_left_it(tmp_path, moment):
    engine, said = killed(tmp_path, moment)
    market = MarketView(engine)
    assert_as_said([views.symbol_state(market, market.symbol(name)) for name in market.symbols], said["symbols"])
    assert_as_said([views.order(order) for order in sorted(market.orders(), key=lambda x: x.id)], said["orders"])
    for name, book in said["books"].items():
        lines = ([order_id_text(order.id) for order in market.symbol(name).book(sign)] for sign in (1, -1))
        assert dict(zip(("bids", "asks"), lines, strict=True)) == book


def test_the_corrected_rules_apply_from_the_next_command(tmp_path):
    engine, _ = killed(tmp_path, "odd-lots")
    market = MarketView(engine)
    engine.apply(c.AwayPrint("LAST", 102_000, 1))
    events = engine.apply(c.Advance(market.now + 10 * SECOND))
    assert (market.symbol("LAST").last_sale, market.symbol("PAUS").state) == (104_000, "trading")
    assert [x.price for x in events if isinstance(x, e.Executed) and x.terms.symbol == "CMC"] == [100_100]


def test_a_short_sale_that_the_release_matched_does_not_fill_under_the_bid(tmp_path):
    engine, _ = killed(tmp_path, "last-minute")
    engine.apply(c.Advance(engine.ledger.now + MINUTE))
    reports = (x for x in engine.apply(c.SetOfficialClose("CMC", 99_900)) if isinstance(x, e.Report))
    assert [(type(x), x.terms.client_order_id) for x in reports] == [(e.Cancelled, "sold"), (e.Cancelled, "bought")]
