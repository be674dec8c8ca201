"""The fields and values of BOE 2.4.55 on the order ports, for strict and lenient accounts on both wires."""

import pytest

from bzxsim import AsyncExchange
from bzxsim._clients.boe import BoeClient
from bzxsim.wire import boe, fix
from gateway.settings.model import Account
from tests.gateway.sessions import stock
from tests.gateway.sessions.test_y2026_rules import accounts
from tests.support import ROOT
from tests.system.rig import BoePeer, FixPeer, Rig

SETTINGS = accounts(
    Account("LAX"), Account("REAL", strict=True), Account("ONE", affiliate="G"), Account("TWO", affiliate="G")
)
ORDER = {55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.90", 47: "A"}
DICTIONARY = ROOT / "config/quickfix/FIX42-BATS.xml"
either = pytest.mark.parametrize("protocol", ["fix", "boe"])


class Boe(BoePeer):
    """Keeps every message, with or without a sequence number."""

    def __init__(self, rig, name, units=None, bitfields=None):
        super().__init__(name)
        self.heard, self._framer = [], boe.Framer()
        self.connection = rig.plug("boe", lambda data: self.heard.extend(self._framer.feed(data)))
        groups = boe.Groups(False, units or {}, bitfields or {}).encode()
        self.connection.data_received(boe.LoginRequest("1", name, "", groups).encode())

    def last(self):
        return boe.layout_of(self.heard[-1]).decode(self.heard[-1])

    def refusal(self):
        return self.last().get("Text")


class Fix(FixPeer):
    def __init__(self, rig, name):
        super().__init__(name)
        self.log_on(rig)

    def _write(self, number, kind, header, fields):
        super()._write(number, kind, header | {50: "1", 57: "TEST"}, fields)

    def refusal(self):
        return self.received[-1][58][3:] if 58 in self.received[-1] else None


async def peer_of(rig, protocol, name, **login):
    peer = {"fix": Fix, "boe": Boe}[protocol](rig, name, **login)
    await rig.settle()
    return peer


async def ask(rig, peer, kind, fields):
    """The text of the refusal, or None."""
    peer.request(kind, {tag: value for tag, value in fields.items() if value is not None})
    await rig.settle()
    return peer.refusal()


async def login_response(wire, name, **login):
    async with Rig(SETTINGS, wire=wire) as rig:
        return boe.LoginResponse.decode((await peer_of(rig, "boe", name, **login)).heard[0])


ALL_UNITS = dict.fromkeys(range(1, 36), 0)


@pytest.mark.parametrize(
    ("wire", "name", "units", "status", "listed"),
    [
        (2026, "REAL", ALL_UNITS, "A", ALL_UNITS),
        (2026, "LAX", {}, "A", ALL_UNITS),
        (2026, "REAL", {35: 1}, "Q", {}),
        (2026, "REAL", {36: 0}, "I", {}),
        (2016, "LAX", ALL_UNITS, "A", {1: 0}),
        (2016, "LAX", {35: 1}, "I", {}),
        (2016, "REAL", ALL_UNITS, "I", {}),
    ],
)
async def test_units_of_a_login(wire, name, units, status, listed):
    response = await login_response(wire, name, units=units)
    assert (response.status, response.units) == (status, listed)


@pytest.mark.parametrize(
    ("code", "byte", "bits", "strict_on"),
    [
        (0x25, 1, 0x80, [2016]),
        (0x25, 18, 0x48, [2026]),
        (0x25, 19, 0x48, [2026]),
        (0x27, 2, 0x03, [2026]),
        (0x28, 19, 0x20, [2026]),
        (0x2C, 8, 0x01, [2016, 2026]),
        (0x2C, 7, 0x01, []),
        (0x2D, 7, 0x01, [2026]),
        (0x48, 15, 0x08, [2026]),
    ],
)
async def test_return_bits(code, byte, bits, strict_on):
    wanted = {code: bytes(byte - 1) + bytes([bits])}
    for wire in (2016, 2026):
        statuses = [(await login_response(wire, name, bitfields=wanted)).status for name in ("LAX", "REAL")]
        assert statuses == ["A", "A" if wire in strict_on else "F"]


ONLY_ON = {
    2016: [
        {11: "a@b"},
        {11: 'a"b'},
        {9303: "Q"},
        {9303: "Q", 9618: 25},
        *({9400: name} for name in ("INET", "RDOX", "SWPB", "TRIM-", "TRIM2", "TRIM2-", "TRIM3", "TRIM3-")),
    ],
    2026: [
        {7928: "NX"},
        {9303: "N", 9479: "I"},
        {9303: "A", 100: "N"},
        *({9400: "DIRC", 100: venue} for venue in "FGHLTU"),
        *({9400: "ROOC", 18: auction} for auction in "oca"),
    ],
}


@either
@pytest.mark.parametrize("wire", ONLY_ON)
async def test_a_strict_account_has_only_its_wires_values(protocol, wire):
    async with Rig(SETTINGS, wire=wire) as rig:
        lenient, strict = [await peer_of(rig, protocol, name) for name in ("LAX", "REAL")]
        assert await ask(rig, strict, "D", {11: "first"} | ORDER) is None  # the next takes the fast path
        for year, cases in ONLY_ON.items():
            for number, fields in enumerate(cases):
                order = {11: f"{year}-{number}"} | ORDER | fields
                assert await ask(rig, lenient, "D", order) is None
                assert (await ask(rig, strict, "D", order) is None) == (year == wire), fields


@either
async def test_values_that_need_others(protocol):
    cases = {
        "RoutingInst (9303) N needs 9479=I, or a hidden peg": {9303: "N"},
        "RoutingInst (9303) A is only for a limit order": {9303: "A", 40: 1, 44: None},
        "ExecInst (18) o needs RoutStrategy (9400) ROOC": {18: "o"},
        "LocateBroker (5700) must be at most four letters, not '12'": {5700: "12"},
    }
    async with Rig(SETTINGS, wire=2026) as rig:
        peer = await peer_of(rig, protocol, "LAX")
        assert [await ask(rig, peer, "D", {11: "o"} | ORDER | fields) for fields in cases.values()] == list(cases)


async def test_the_2016_wire_minds_no_value_of_a_tag_that_it_does_not_know():
    async with Rig(SETTINGS) as rig:
        peer = await peer_of(rig, "fix", "REAL")
        assert await ask(rig, peer, "D", {11: "a"} | ORDER | {5700: "x" * 80}) is None
        assert await ask(rig, peer, "G", {11: "b", 41: "a", 38: 200, 5700: "12"}) is None


async def test_locate_broker_comes_back_and_byxs_fields_must_be_zero():
    new = ["LocateBroker", "CrossTradeFlag", "StepUpAmount"]
    wanted = {0x25: boe.bitfields_for(0x25, new), 0x27: boe.bitfields_for(0x27, new[:1])}
    async with Rig(SETTINGS, wire=2026) as rig:
        peer = await peer_of(rig, "boe", "REAL", bitfields=wanted)
        await ask(rig, peer, "D", {11: "a"} | ORDER | {54: 5, 5700: "LEND", 9355: 0, 25025: 0})
        assert [peer.last()[name] for name in new] == ["LEND", "", 0]
        await ask(rig, peer, "G", {11: "b", 41: "a", 38: 200, 44: "9.90", 5700: "BANK"})
        assert peer.last()["LocateBroker"] == "BANK"
        for fields in ({9355: 1}, {25025: "0.001"}):
            assert "only for BYX" in await ask(rig, peer, "D", {11: "c"} | ORDER | fields)
    async with Rig(SETTINGS) as rig:
        peer = await peer_of(rig, "boe", "REAL")
        assert "bit 2 of byte 10" in await ask(rig, peer, "D", {11: "a", 5700: "LEND"} | ORDER)


@pytest.mark.parametrize("wire", [2016, 2026])
async def test_a_strict_modify_needs_no_price_for_a_market_order(wire):
    async with Rig(SETTINGS, wire=wire) as rig:
        peer = await peer_of(rig, "boe", "REAL")
        peer.request("D", {11: "limit"} | ORDER)
        peer.request("D", {11: "market", 55: "ZVZZT", 54: 1, 38: 100, 40: 1, 59: 7, 47: "A"})
        assert (await ask(rig, peer, "G", {11: "m2", 41: "market", 38: 200}) is None) == (wire == 2026)
        assert "Price" in await ask(rig, peer, "G", {11: "l2", 41: "limit", 38: 200})
        assert "OrderQty" in await ask(rig, peer, "G", {11: "l2", 41: "limit", 44: "9.91"})


@pytest.mark.parametrize(("seller", "level", "state"), [("TWO", "X", "4"), ("TWO", "F", "2"), ("LAX", "X", "2")])
async def test_affiliates_do_not_trade_with_each_other(seller, level, state):
    async with Rig(SETTINGS) as rig:
        await ask(rig, await peer_of(rig, "boe", "ONE"), "D", {11: "a", 7928: f"N{level}"} | ORDER)
        await ask(rig, peer := await peer_of(rig, "fix", seller), "D", {11: "b", 7928: f"N{level}"} | ORDER | {54: 2})
        assert peer.received[-1][39] == state


@pytest.mark.parametrize("hidden", [{9479: "I"}, {40: "P", 18: "M", 44: "10.10"}])
def test_a_non_displayed_swap_removes_from_a_post_only_order(bzx, hidden):
    bzx.away_quote("ZVZZT", "9.98", "10.02")
    swapper, poster = bzx.boe(), bzx.fix()
    swapper.buy("ZVZZT", 100, "10.00", tags={9303: "N"} | hidden)
    poster.sell("ZVZZT", 100, "10.00", tags={9303: "P"})
    assert [client.wait_for("fill").liquidity for client in (swapper, poster)] == ["R", "A"]


async def test_version_3_and_purges_are_refused_on_an_order_port():
    async with Rig(SETTINGS, wire=2026) as rig:
        rig.plug("boe", (heard := []).append).data_received(b"\xb0\xe3" + bytes(30))
        peer = await peer_of(rig, "boe", "LAX")
        peer.connection.data_received(boe.PurgeOrders({"MassCancelInst": "A"}).encode())
        await rig.settle()
        response, (logged,) = boe.LoginResponse.decode(heard[0]), rig.exchange.sessions.refused
        assert response.status == "M" and "speaks version 2" in response.text and "version 3" in logged.reason
        assert boe.Logout.decode(peer.heard[-1]).reason == "!"


async def test_our_client_does_without_return_bits_that_its_account_may_not_have(tmp_path):
    (tmp_path / "strict.toml").write_text("strict = true")
    async with AsyncExchange(config=tmp_path / "strict.toml", rules="2026", wire=2016) as bzx:
        client = await BoeClient.connect(bzx.addresses["boe"], market_close=True)
        assert (await client.buy("ZVZZT", 100, "9.90")).kind == "accepted"
        await client.close()


@pytest.mark.parametrize(
    "body",
    [
        "F|60=20261224-15:00:00.123456|7700=FSL|7695=P1|7698=2|7699=1|7699=2|25017=1|",
        "8|20=3|150=M|7695=P1|7696=2|",
        "9|39=8|434=1|102=2|58=Z: no|7695=P1|",
    ],
)
def test_our_dictionary_has_the_purge_messages(body):
    text = f"35={body[:2]}34=2|49=A|56=B|52=20261224-15:00:00.123456|{body[2:]}"
    stock.check("4.2", fix.frame("FIX.4.2", text.replace("|", "\x01")), DICTIONARY)
