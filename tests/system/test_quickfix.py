import importlib.util
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from bzxsim.wire import messages as m
from tests.support import command, lacking


@pytest.mark.parametrize("version", [None, "4.2", "4.4"], ids=["our dictionary", "stock 4.2", "stock 4.4"])
def test_a_validating_quickfix_client_trades_through_both_auctions(bzx, tmp_path, version):
    if importlib.util.find_spec("quickfix") is None:
        lacking("QuickFIX is not installed")
    command("files", tmp_path)
    path = tmp_path / "quickfix/client.cfg"
    changes = {"SocketConnectPort": bzx.addresses["fix_plain" if version else "fix"].split(":")[1]}
    if version:
        stock = Path(sys.prefix, f"share/quickfix/FIX{version.replace('.', '')}.xml")
        changes |= {"BeginString": f"FIX.{version}", "TargetCompID": "ANYWHERE", "DataDictionary": stock}
    path.write_text(
        re.sub(r"(?m)^(\w+)=(.*)", lambda line: f"{line[1]}={changes.get(line[1], line[2])}", path.read_text())
    )
    feeds = {name: bzx.subscribe(name) for name in ("depth_udp", "depth_tcp", "auction_udp", "auction_tcp")}
    program = [sys.executable, Path(__file__).with_name("quickfix_client.py"), path, bzx.addresses["http"]]
    run = subprocess.run(program, cwd=path.parent, capture_output=True, text=True, timeout=100)
    messages = [json.loads(line) for line in run.stdout.splitlines()]
    assert [fields for direction, fields in messages if fields["35"] == "3"] == []
    assert run.returncode == 0, run.stderr
    # Its Order Status Request, which only the plain port takes, is its one mistake.
    assert [each.messages[0].name for each in bzx.review().findings] == ["OrderStatusRequest"] * (version is None)
    received = [fields for direction, fields in messages if direction == "received"]
    fills = {(fields["11"], fields["31"]) for fields in received if fields.get("375")}
    assert fills >= {
        ("moo", "10.00"),
        ("loo", "10.00"),
        ("taker", "9.99"),
        ("routed", "101.00"),
        ("moc", "9.99"),
        ("loc", "9.99"),
    }
    assert sum("19" in fields for fields in received) == 4
    assert any(fields.get("43") == "Y" and fields["35"] == "8" for fields in received)
    for name, feed in feeds.items():
        summaries = [feed.wait_for(m.AuctionSummary, symbol="ZVZZT") for _ in range(2)]
        assert [(s.auction_type, str(s.price), s.shares) for s in summaries] == [
            ("O", "10.00", 300),
            ("C", "9.99", 300),
        ], name
