"""The BATS, plain, drop and purge ports. After the visit's byte, one picks the port and account, and lines follow.

A line of `35=D|tag=value|` gets each header field that it lacks, its length and its checksum. A first character can
say otherwise: ! sends the line as it is, ~ spoils its checksum, and < its length. See also `_PAUSES`.
"""

from tests.fuzzing.fix_framing import seal
from tests.fuzzing.visit import STAMP, Pause, fix_messages, visits

_PAUSES = {b"@": Pause.RECONNECT, b".": Pause.SILENCE, b">": Pause.MARKET_TIME, b"": Pause.WAIT}
_LENIENT = {b"49": b"FUZZ", b"56": b"BATS"}
_STRICT = {b"49": b"HARD", b"50": b"1", b"56": b"BATS", b"57": b"TEST"}
_DOORS = (
    ("fix", b"FIX.4.2", _LENIENT),
    ("fix", b"FIX.4.2", _STRICT),
    ("fix_plain", b"FIX.4.2", _LENIENT),
    ("fix_plain", b"FIX.4.4", _LENIENT),
    ("drop", b"FIX.4.2", _LENIENT),
    ("fix_plain", b"FIX.4.0", _LENIENT),
    ("fix_plain", b"FIX.4.1", _LENIENT),
    ("fix_plain", b"FIX.4.3", _LENIENT),
    ("fix_plain", b"FIXT.1.1", _LENIENT),
    ("fix_purge", b"FIX.4.2", _LENIENT),
    ("fix_plain", b"FIX.4.4", _LENIENT | {b"49": b"BROKER"}),
    ("fix_plain", b"FIX.4.2", _LENIENT | {b"49": b"VALID"}),
    ("drop", b"FIX.4.4", _LENIENT),
)


def seeds():
    logon, now = "35=A|98=0|108=5|554=secret|1137=9|", f"60={STAMP}|"

    def order(name, rest, side=1):
        return f"35=D|11={name}|21=1|55=ZVZZT|54={side}|38=300|47=P|{rest}|{now}"

    talks = [
        [
            order("a", "40=2|44=10.00|59=0|111=100|9303=B|1=acct"),
            f"35=G|11=b|41=a|21=1|55=ZVZZT|54=1|38=400|40=2|44=10.01|{now}",
            "35=H|11=b|55=ZVZZT|54=1|",
            f"35=F|11=c|41=b|55=ZVZZT|54=1|{now}",
        ],
        [order("a", "40=P|18=R|211=-0.01|7928=NF"), order("b", "40=1|59=3|110=100"), order("c", "40=4|99=9|44=9", 5)],
        [order("a", "40=2|44=10|59=6|126=20160615-20:00:00|9622=0.01"), order("b", "40=2|44=10|59=2"), ">"],
        [order("a", "40=2|44=10.01|59=7"), order("b", "40=2|44=9.98|18=f|114=N|439=ABCD|440=x", 6), ">"],
        [order("a", "40=2|44=1|167=OPT|200=201607|205=15|201=1|202=10|77=O|65=A")],
        [
            order("a", "40=2|44=10|18=1 6 G|1138=100|847=1|453=2|448=A|802=1|523=x|448=B|5001=x|48=ZVZZT|22=8"),
            f"35=G|11=b|37=000000000001|55=[N/A]|54=1|38=400|40=2|44=10|1094=2|6000=2|6001=a|6001=b|{now}",
            "35=Q|37=1|17=1|127=A|",
        ],
        [order(name, "40=2|44=9.50|59=5|9479=I") for name in "abcdef"],
        [
            "35=V|262=v|263=1|264=2|265=1|267=3|269=0|269=1|269=2|146=2|55=ZVZZT|55=TEST|",
            "35=e|324=s|55=ZVZZT|263=1|",
            "35=g|335=t|263=1|",
            order("a", "40=2|44=10.01"),
            "35=V|262=v|263=2|",
        ],
        ["35=x|320=l|559=4|", "35=c|320=d|321=1|55=ZVZZT|", "35=c|320=e|321=3|"],
        [order("a", "40=2|44=9"), "35=AF|584=m|585=1|55=ZVZZT|54=1|", f"35=q|11=q|530=7|54=1|{now}"],
        ["35=1|112=x|", "", "35=2|7=1|16=0|", "35=0|34=7|", f"35=4|34=4|43=Y|122={STAMP}|123=Y|36=7|", "35=5|58=bye|"],
        [order("a", "40=2|44=10.01"), "@", logon, "35=2|7=2|16=3|", ".", ".", "35=3|45=2|373=5|58=no|", "35=4|36=20|"],
        ["~35=0|", "35=A|34=1|98=0|108=30|141=Y|1137=9|95=6|96=secret|", "35=j|45=1|372=8|380=0|", "<35=0|", "!8=FIX"],
        [
            f"35=F|115=FUZZ|7700=FBL|7695=p|7698=2|7699=1|7699=2|25017=1|{now}",
            f"35=F|7700=AS|7695=q|55=ZVZZT|{now}",
            f"35=F|7700=ASL|7695=r|55=ZVZZT|65=A|{now}",
            order("a", "40=2|44=10|7699=1|7692=SFC"),
        ],
    ]

    def for_door(door, text):  # with a dictionary, a Logon may have nothing of FIX 5.0
        return text.replace("1137=9|", "") if _DOORS[door][2][b"49"] == b"VALID" else text

    return [  # the auctions' orders come before their cutoffs
        bytes([{2: 1, 3: 2, 5: 3}.get(number, 0), door]) + for_door(door, "\n".join([logon, *talk])).encode()
        for door in range(len(_DOORS))
        for number, talk in enumerate(talks)
    ]


def script(data):
    port, version, names = _DOORS[int.from_bytes(data[:1]) % len(_DOORS)]
    steps, number = [], 1
    for line in data[1:].replace(b"|", b"\x01").split(b"\n"):
        mark = line[:1]
        if mark in _PAUSES or mark == b"!":
            steps.append(_PAUSES.get(mark, line[1:]))
            continue
        spoiled = mark in b"~<"
        kind, *fields = line[spoiled:].removesuffix(b"\x01").split(b"\x01")
        header, rest = {b"34": b"%d" % number, **names, b"52": STAMP.encode()}, []
        for field in fields:
            tag, _, value = field.partition(b"=")
            if tag in header or tag in (b"43", b"97", b"122"):
                header[tag] = value
            else:
                rest.append(field)
        body = b"\x01".join([kind, *map(b"=".join, header.items()), *rest, b""])
        steps.append(seal(body, version, -(mark == b"<"), mark == b"~"))
        if not spoiled and header[b"34"] == b"%d" % number:
            number += 1
        if b"141=Y" in rest:
            number = 2
    return port, steps


def check(port, heard):
    last = 0
    for message in fix_messages(heard):
        assert all(message.get(tag) for tag in (34, 35, 49, 52, 56)) and all(message.values()), message
        assert "internal error" not in message.get(58, ""), message
        number = int(message[34])
        reset = message.get(141) == "Y" or (message[8], message[35], number) == ("FIX.4.0", "A", 1)
        assert message.get(43) == "Y" or reset or not last or number == last + 1, (last, message)
        last = last if message.get(43) == "Y" else number
        if message[35] == "8" and port == "fix_purge":
            assert message[150] == "M" and int(message[7696]) >= 0 and 7695 in message, message
        elif message[35] == "8":
            own = (20, 32, 31) if message[8] == "FIX.4.0" else (150, 151)
            assert all(tag in message for tag in (37, 17, 39, 14, 6, *own)), message
            assert int(message.get(151, 0)) >= 0 and int(message[14]) >= 0, message


def target():
    return visits(script, check)
