"""The names of tags, messages and values, against QuickFIX's stock dictionaries, and as `decode` prints them."""

import json
import re
import subprocess
import sys
from difflib import SequenceMatcher
from xml.etree import ElementTree

import pytest

from bzxsim import api
from bzxsim.transcript import message_line
from bzxsim.wire import fix, fix_names
from bzxsim.wire.fix_names import Names, built_in_names, tag_label, tag_number
from gateway.testbench.decoding import print_messages
from tests.gateway.sessions import stock


@pytest.fixture(scope="module")
def dictionaries():
    stock.need_quickfix()
    return [ElementTree.parse(stock.dictionary_path(name)).getroot() for name in (*stock.VERSIONS, "T1.1")]


@pytest.fixture
def decode(tmp_path, capsys):
    def run(body, as_json=False, version="FIX.4.4", names=None):
        (tmp_path / "log").write_bytes(fix.frame(version, body.replace("|", "\x01") + "\x01"))
        assert print_messages(tmp_path / "log", as_json, names) == 0
        out = capsys.readouterr().out
        return json.loads(out) if as_json else out

    return run


def test_every_standard_tag_has_a_name_that_the_standard_gives_it(dictionaries):
    standard = {}
    for field in (field for root in dictionaries for field in root.find("fields")):
        standard.setdefault(int(field.get("number")), set()).add(field.get("name"))
        assert tag_number(field.get("name")) == int(field.get("number"))
    others = {tag: name for tag, name in fix_names.TAG_NAMES.items() if name not in standard.get(tag, ())}
    assert {tag: name for tag, name in others.items() if tag < 5000} == {47: "OrderCapacity", 327: "HaltReason"}
    assert standard.keys() <= fix_names.TAG_NAMES.keys()
    assert tag_number("RoutingInst") is tag_number("nonsense") is None


def test_every_standard_message_type_has_its_name(dictionaries):
    standard = {"UCC": {"TradeCancelCorrect"}}
    for message in (message for root in dictionaries for message in root.find("messages")):
        standard.setdefault(message.get("msgtype"), set()).add(message.get("name"))
    assert fix_names.MESSAGE_NAMES.keys() == standard.keys()
    assert all(name in standard[code] for code, name in fix_names.MESSAGE_NAMES.items())


def test_every_coded_value_has_a_meaning_and_no_other_has(dictionaries):
    standard, multiple = {}, set()
    for field in (field for root in dictionaries for field in root.find("fields") if field.get("number") != "35"):
        if field.get("type").startswith("MULTIPLE"):
            multiple.add(field.get("number"))
        for value in field:
            standard.setdefault((field.get("number"), value.get("enum").strip()), set()).add(value.get("description"))
    del standard["166", "ISO Country Code"]  # a remark, and no value
    ours = {(tag, value): meaning for tag, each in fix_names.VALUE_NAMES.items() for value, meaning in each.items()}
    assert ours.keys() <= standard.keys()
    assert all(standard[key] <= {"YES", "NO"} for key in standard.keys() - ours.keys())
    assert built_in_names().multiple == multiple

    def alike(meaning, description):
        a, b = meaning.lower(), description.lower().replace("_", "")
        return SequenceMatcher(None, a, b).find_longest_match().size >= min(4, len(a), len(b))

    # We word some meanings more briefly, and some of the dictionaries' are only the code again.
    unlike = [key for key, meaning in ours.items() if not any(alike(meaning, each) for each in standard[key])]
    assert len(unlike) < len(ours) / 200, unlike


def test_the_released_names_stay():
    assert [tag_label(tag) for tag in (32, 47, 77, "211", 9303, 6000, "x")] == [
        *("LastShares (32)", "OrderCapacity (47)", "OpenClose (77)", "PegDifference (211)", "RoutingInst (9303)"),
        *("tag 6000", "tag x"),
    ]
    assert (fix_names.VALUE_NAMES["102"]["3"], fix_names.VALUE_NAMES["378"]["1"]) == ("AlreadyPending", "GTRenewal")


def test_the_data_file_is_not_read_at_start_up():
    program = (
        "import bzxsim.pytest_plugin, bzxsim._clients.fix, gateway.cli.app, gateway.exchange\n"
        "from bzxsim.wire.fix_names import _read\n"
        "assert not _read.cache_info().misses"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_brokers_log(decode):
    line = decode("35=AE|49=BROKER|56=FUND|75=20160615|76=DESK|528=A|54=5|18=1 G|529=1 z|43=N|372=k|371=75|925=secret")
    assert line.startswith("TradeCaptureReport ")
    assert (
        "TradeDate(75)=20160615 ExecBroker(76)=DESK OrderCapacity(528)=A(Agency) Side(54)=5(SellShort) "
        "ExecInst(18)=1 G(NotHeld,AllOrNone) OrderRestrictions(529)=1 z(ProgramTrade,?) PossDupFlag(43)=N "
        "RefMsgType(372)=k(BidRequest) RefTagID(371)=75(TradeDate) NewPassword(925)=*** "
    ) in line


@pytest.mark.parametrize(
    ("version", "fields", "meaning"),
    [
        ("FIX.4.2", "56=BROKER|40=P|18=L", "LastPeg"),
        ("FIX.4.2", "56=BATS|40=P|18=L", "AlternateMidpointPeg"),
        ("FIX.4.2", "49=EDGX|18=U", "SupplementalPeg"),
        ("FIX.4.4", "56=BATS|40=P|18=L", "LastPeg"),  # BATS's dialect is FIX 4.2
        ("FIX.4.2", "56=BATS|18=M", "MidPricePeg"),
        ("FIX.4.4", "56=BROKER|40=2|18=U", "CustomerDisplayInstruction"),
        ("FIX.4.4", "56=PLAIN|40=P|18=U", None),
        ("FIX.4.4", "56=PLAIN|59=7|18=r", None),
        ("FIX.4.4", "56=BROKER|40=P|18=a", "TrailingStopPeg"),
        ("FIX.4.2", "56=BATS|59=7|18=r", "Late"),
        ("FIX.4.2", "56=BATS|59=R", "RegularHoursOnly"),
        ("FIX.4.2", "56=BROKER|59=R", None),
        ("FIX.4.2", "56=BATS|47=R", "RisklessPrincipal"),
        ("FIX.4.2", "49=BATS|378=4", "ReserveReloadOrStateChange"),
        ("FIX.4.2", "49=BROKER|378=4", "BrokerOption"),
        ("FIX.4.2", "56=BATS|100=N", None),
    ],
)
def test_a_value_has_the_meaning_of_its_messages_dialect(decode, version, fields, meaning):
    line = decode(f"35=D|{fields}", version=version)
    assert re.search(r"=\w+(?:\((\w+)\))? CheckSum", line)[1] == meaning


def test_boe_has_the_meanings_of_bats():
    assert message_line("NewOrder", [api.Field("18", "ExecInst", "r")]) == "NewOrder ExecInst(18)=r(Late)"


def test_json_keeps_two_tags_of_one_name_apart(decode):
    both = decode("35=D|528=P|47=A|54=1", as_json=True)
    assert both.keys() == {"protocol", "type", "fields"}
    assert both["fields"].items() >= {"OrderCapacity": "A", "OrderCapacity(528)": "P", "Side": "1"}.items()
    assert decode("35=D|528=P", as_json=True)["fields"]["OrderCapacity"] == "P"


def test_a_users_names_lie_over_ours(decode):
    users = Names(
        tags={6000: "Algo", 47: "Rule80A", 21: "Desk"},
        messages={"U1": "Hello"},
        values={"6000": {"V": "VWAP"}, "18": {"L": "Leaning"}},
        multiple=frozenset({"6000"}),
    )
    line = decode("35=U1|56=BATS|6000=V V|18=L 1|47=R|21=1", version="FIX.4.2", names=built_in_names().overlaid(users))
    assert line.startswith("Hello ")
    assert "Algo(6000)=V V(VWAP,VWAP) ExecInst(18)=L 1(Leaning,NotHeld) Rule80A(47)=R(RisklessPrincipal) " in line
    assert "Desk(21)=1 " in line
    assert 6000 not in fix_names.TAG_NAMES
