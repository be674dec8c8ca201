"""The vectors are the specifications' examples, and blocks from BZX captures of 2014."""

import datetime
from collections import Counter
from decimal import Decimal

import dpkt
import pytest

from bzxsim.wire import WireError, ascii_pitch, pitch, soup
from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook

ID, EXECUTION, AT = "631WC4000005", "0AAP09VEC", {"time_ns": 447_000}
OFFSET, ORDER, MATCH, PRICE = "18D20600", "05405B778F561D0B", "342B46E0BB000000", "E8A30F0000000000"
P, SUB = Decimal("102.50"), Decimal("0.905")

VECTORS = [
    (pitch.UNIT_CLEAR, m.UnitClear(**AT), f"0697{OFFSET}"),
    (pitch.ADD_LONG, m.AddOrder(ID, "B", 20_000, "ZVZZT", SUB, **AT), f"2221{OFFSET}{ORDER}42204E00005A565A5A54205A2300000000000001"),
    (pitch.ADD_SHORT, m.AddOrder(ID, "B", 20_000, "ZVZZT", P, **AT), f"1A22{OFFSET}{ORDER}42204E5A565A5A54200A2801"),
    (pitch.ADD_EXPANDED, m.AddOrder(ID, "B", 20_000, "ZVZZT", SUB, 1, "MPID", **AT),
     f"292F{OFFSET}{ORDER}42204E00005A565A5A542020205A23000000000000014D50494420"),
    (pitch.EXECUTED, m.OrderExecuted(ID, 100, EXECUTION, **AT), f"1A23{OFFSET}{ORDER}64000000{MATCH}"),
    (pitch.EXECUTED_AT_PRICE, m.OrderExecuted(ID, 100, EXECUTION, P, 19_900, **AT), f"2624{OFFSET}{ORDER}64000000BC4D0000{MATCH}{PRICE}"),
    (pitch.REDUCE_LONG, m.ReduceSize(ID, 75_000, **AT), f"1225{OFFSET}{ORDER}F8240100"),
    (pitch.REDUCE_SHORT, m.ReduceSize(ID, 100, **AT), f"1026{OFFSET}{ORDER}6400"),
    (pitch.MODIFY_LONG, m.ModifyOrder(ID, 75_000, P, 3, **AT), f"1B27{OFFSET}{ORDER}F8240100{PRICE}03"),
    (pitch.MODIFY_SHORT, m.ModifyOrder(ID, 100, P, 3, **AT), f"1328{OFFSET}{ORDER}64000A2803"),
    (pitch.DELETE, m.DeleteOrder(ID, **AT), f"0E29{OFFSET}{ORDER}"),
    (pitch.TRADE_LONG, m.Trade(ID, "B", 75_000, "ZVZZT", P, EXECUTION, **AT), f"292A{OFFSET}{ORDER}42F82401005A565A5A5420{PRICE}{MATCH}"),
    (pitch.TRADE_SHORT, m.Trade(ID, "B", 100, "ZVZZT", P, EXECUTION, **AT), f"212B{OFFSET}{ORDER}4264005A565A5A54200A28{MATCH}"),
    (pitch.TRADE_EXPANDED, m.Trade(ID, "B", 75_000, "ZVZZT", P, EXECUTION, **AT),
     f"2B30{OFFSET}{ORDER}42F82401005A565A5A54202020{PRICE}{MATCH}"),
    (pitch.TRADE_BREAK, m.TradeBreak(EXECUTION, **AT), f"0E2C{OFFSET}{MATCH}"),
    (pitch.END_OF_SESSION, m.EndOfSession(**AT), f"062D{OFFSET}"),
    (pitch.TRADING_STATUS, m.TradingStatus("ZVZZT", "T", "0", **AT), f"1231{OFFSET}5A565A5A5420202054302020"),
    (pitch.AUCTION_UPDATE, m.AuctionUpdate("ZVZZT", "I", P, 75_000, 20_000, P, P, **AT),
     f"2F95{OFFSET}5A565A5A5420202049{PRICE}F8240100204E0000{PRICE}{PRICE}"),
    (pitch.AUCTION_SUMMARY, m.AuctionSummary("ZVZZT", "I", P, 20_000, **AT), f"1B96{OFFSET}5A565A5A5420202049{PRICE}204E0000"),
    (pitch.TIME_WITH_EPOCH, m.Time(34_200, 1_614_090_600, time_ns=34_200 * 10**9), "0A209885000068113560"),
    (pitch.TIME_REFERENCE, m.TimeReference(1_614_056_400, 57_600, datetime.date(2021, 2, 23), time_ns=57_600 * 10**9),
     "12B1D08B346000E10000000000002F623401"),
    (pitch.LOGIN, m.Login("0001", "FIRM", "ABCD00"), "1601303030314649524D202041424344303020202020"),
    (pitch.LOGIN_RESPONSE, m.LoginResponse("A"), "030241"),
    (pitch.GAP_REQUEST, m.GapRequest(1, 14, 1), "0903010E0000000100"),
    (pitch.GAP_RESPONSE, m.GapResponse(1, 14, 1, "A"), "0A04010E000000010041"),
    (pitch.SPIN_IMAGE_AVAILABLE, m.SpinImageAvailable(312), "068038010000"),
    (pitch.SPIN_REQUEST, m.SpinRequest(312), "068138010000"),
    (pitch.SPIN_RESPONSE, m.SpinResponse(312, 0, "A"), "0B82380100000000000041"),
    (pitch.SPIN_FINISHED, m.SpinFinished(312), "068338010000"),
    (pitch.SYMBOL_MAPPING_WITH_UNDERLYING, m.SymbolMapping("00mEVO", "MSFT  190920C00150000", "N", "MSFT"),
     "262E30306D45564F4D53465420203139303932304330303135303030304E4D53465420202020"),
    (pitch.INSTRUMENT_DEFINITION_REQUEST, m.InstrumentDefinitionRequest(), "068400000000"),
    (pitch.INSTRUMENT_DEFINITION_RESPONSE, m.InstrumentDefinitionResponse(0, 3000, "A"), "0B8500000000B80B000041"),
    (pitch.INSTRUMENT_DEFINITION_FINISHED, m.InstrumentDefinitionFinished(), "0286"),
]  # fmt: skip


@pytest.mark.parametrize(("layout", "message", "text"), VECTORS)
def test_binary_vectors(layout, message, text):
    data = bytes.fromhex(text)
    assert layout.encode(message) == data
    assert pitch.Decoder().decode(data) == pitch.Decoder().decode(data + b"later fields") == message


def test_the_time_message_of_2016_has_no_epoch():
    data, message = bytes.fromhex("062098850000"), m.Time(34_200, time_ns=34_200 * 10**9)
    assert (pitch.TIME.encode(message), pitch.Decoder().decode(data)) == (data, message)
    assert [pitch.surplus(data + more) for more in (b"ab", b"abcd", b"abcde")] == [b"ab", b"", b"e"]


def test_blocks_number_on_from_the_last_sequence_to_1():
    blocks = pitch.pack_blocks(1, 4_294_967_240, [bytes.fromhex(VECTORS[2][2])] * 120)
    assert [pitch.unpack_block(block).sequence for block in blocks] == [4_294_967_240, 1, 57]


def test_a_trade_date_must_be_one():
    with pytest.raises(WireError, match="20260231 is not a date"):
        pitch.Decoder().decode(pitch.TIME_REFERENCE.pack(0, 0, 0, 20260231))
    with pytest.raises(WireError, match="20261301 is not a date"):
        ascii_pitch.decode(b"09000000T1781496000000000900020261301")


def test_real_blocks():
    data = bytes.fromhex("280002015A6C2D00 0620D6D70000 1A22A02EC8045EC24DC6D9CC0B03536400414354202020525501")
    block, decoder = pitch.unpack_block(data), pitch.Decoder()
    assert (block.unit, block.sequence) == (1, 2_976_858)
    assert [decoder.decode(message) for message in block.messages][1] == m.AddOrder(
        "1O187R01J8F2", "S", 100, "ACT", Decimal("218.42"), time_ns=55_254_080_228_000
    )
    assert list(pitch.pack_blocks(*block)) == [data]
    older = bytes.fromhex("282F685BA33418C84DC6D9CC0B03536400000041414F4E2020202078570300000000000158475744")
    assert decoder.decode(older).participant == "XGWD"


def test_an_unknown_message_between_two_adds_is_skipped_by_its_length():
    add = bytes.fromhex(VECTORS[2][2])
    (block,) = pitch.pack_blocks(1, 1, [add, b"\x05\xeeabc", add])
    assert [type(pitch.Decoder().decode(x)) for x in pitch.unpack_block(block).messages] == [
        m.AddOrder,
        m.Unknown,
        m.AddOrder,
    ]


def test_blocks_fit_a_datagram_and_number_on():
    blocks = list(pitch.pack_blocks(1, 7, [bytes.fromhex(VECTORS[2][2])] * 120))
    assert max(map(len, blocks)) <= 1472
    assert [pitch.unpack_block(block).sequence for block in blocks] == [7, 63, 119]


@pytest.mark.parametrize("text", ["0700", "0A0001010100000000FF", "0A000101010000000921", "FF000101010000000220"])
def test_malformed_blocks(text):
    with pytest.raises(WireError):
        pitch.unpack_block(bytes.fromhex(text))


def payloads(path):
    with path.open("rb") as file:
        segments = [dpkt.ethernet.Ethernet(frame).data.data for _, frame in dpkt.pcap.Reader(file)]
    return [
        bytes(segment.data) for segment in segments if isinstance(segment, dpkt.tcp.TCP | dpkt.udp.UDP) and segment.data
    ]


def test_every_captured_block_decodes_whole_and_byte_by_byte_and_encodes_back(reference_data):
    kinds = Counter()
    for path in (reference_data / "pitch").glob("*.pcap"):
        packets = payloads(path)
        stream, framer = b"".join(packets), pitch.BlockFramer()
        blocks = list(pitch.BlockFramer().feed(stream))
        assert blocks == [block for byte in stream for block in framer.feed(bytes([byte]))]
        again = [b"".join(pitch.pack_blocks(*block)) or pitch.heartbeat(block.unit, block.sequence) for block in blocks]
        assert b"".join(again) == stream
        for data in (data for block in blocks for data in block.messages):
            message = pitch.Decoder().decode(data)
            assert pitch._LAYOUTS[data[1]].encode(message)[2 : len(data)] == data[2:]
            kinds[type(message)] += 1
    assert {m.AddOrder, m.ModifyOrder, m.GapRequest, m.GapResponse, m.SpinResponse, m.SpinFinished} <= kinds.keys()


@pytest.mark.parametrize(
    ("layout", "message", "text"),
    [
        (ascii_pitch.ADD_SHORT, m.AddOrder("AK27GA0000DT", "S", 100, "SH", Decimal("61.92")), "28800011AAK27GA0000DTS000100SH    0000619200Y"),
        (ascii_pitch.EXECUTED, m.OrderExecuted("1K27GA00000X", 100, "01AQ00001"), "28800318E1K27GA00000X00010000001AQ00001"),
        (ascii_pitch.CANCEL, m.ReduceSize("1K27GA00000Y", 100), "28800168X1K27GA00000Y000100"),
        (ascii_pitch.CANCEL, m.ReduceSize("1K27GA00000Y", 100), "-0000168X1K27GA00000Y000100"),
        (ascii_pitch.TRADE_SHORT, m.Trade("4K27GA00003P", "B", 100, "DXD", Decimal("49.96"), "N4AQ00003"),
         "28803240P4K27GA00003PB000100DXD   0000499600000N4AQ00003"),
        (ascii_pitch.AUCTION_UPDATE, m.AuctionUpdate("ZVZZT", "I", P, 75_000, 20_000, P, P),
         "34200000IZVZZT   I00010250000000075000000002000000010250000001025000"),
        (ascii_pitch.AUCTION_SUMMARY, m.AuctionSummary("ZVZZT", "I", P, 20_000), "34200000JZVZZT   I00010250000000020000"),
        (ascii_pitch.TIME_REFERENCE, m.TimeReference(1_781_496_000, 9000, datetime.date(2026, 6, 15)), "09000000T1781496000000000900020260615"),
        (ascii_pitch.ADD_LONG_WITH_CUSTOMER, m.AddOrder("AK27GA0000DT", "S", 100, "SH", P, 1, "MPID"), "28800011dAK27GA0000DTS000100SH      0001025000YMPID "),
        (ascii_pitch.ADD_EXTENDED, m.AddOrder("AK27GA0000DT", "S", 1, "BRK.A", Decimal("1000000.000001")), "288000111AK27GA0000DTS000001BRK.A   01000000000001Y     "),
        (ascii_pitch.TRADE_EXTENDED, m.Trade("4K27GA00003P", "B", 1, "BRK.A", P, "N4AQ00003"), "2880324024K27GA00003PB000001BRK.A   00000102500000000N4AQ00003"),
        (ascii_pitch.AUCTION_UPDATE_EXTENDED, m.AuctionUpdate("ZVZZT", "C", P, 75_000, 20_000, P, P),
         "342000003ZVZZT   C00000102500000000007500000000200000000010250000000000102500000"),
        (ascii_pitch.AUCTION_SUMMARY_EXTENDED, m.AuctionSummary("ZVZZT", "M", P, 20_000), "342000004ZVZZT   M000001025000000000020000"),
    ],
)  # fmt: skip
def test_ascii_vectors(layout, message, text):
    message.time_ns = int(text[:8]) * 1_000_000
    assert ascii_pitch.decode(text.encode()) == message
    assert layout.encode(message) == text.encode()


def test_the_public_ascii_sample(reference_data):
    data, framer, book = (reference_data / "pitch/pitch_example_data").read_bytes() + b"\n", soup.Framer(), DepthBook()
    packets = [packet for packet in soup.Framer().feed(data) if packet]
    assert len(packets) == 20_000
    assert packets == [packet for byte in data for packet in framer.feed(bytes([byte])) if packet]
    for packet in packets:
        message = ascii_pitch.decode(packet[1:])
        assert ascii_pitch.TABLE.layouts[chr(packet[9])].encode(message) == packet[1:]
        book.apply(message)
    assert book.levels("SPY", "B")[0][0] < book.levels("SPY", "S")[0][0]
