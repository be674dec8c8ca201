"""Each clause of Cboe's field tables for the header and the three requests, named by its tag.

A row has the fields that differ from a plain request, and four outcomes: for a strict and a lenient account on the 2026
wire, and then on the 2016 wire. `A` is accepted, `R` rejected, `S` a session Reject, `J` a Business Message Reject, and
`-` no answer. Last comes what the answer says to the strict account in 2026: its fields, or a part of its Text.
"""

import asyncio

import pytest

from tests.gateway.sessions.cboe_fix.venue import ORDER, has, tags, venue

PEG, BOOK_IOC = "40=P 18=R", "9303=B 59=3"
RESENT, LATER = "43=Y 122=20160101-00:00:00", "126=20261208-20:00:00"
LISTED = {
    "54": "1 2 5 6",
    "47": "A P R",
    "59": "0 1 3 4 5 7 E R X",
    "9416": "N R",
    "9479": "V P m R r S L M I",
    "7928": "NF OM BF SF1 DFa dMZ",
    "9303": "B P R S X K",
    "9350": "RTI RTF",
    "9400": "ALLB RDOT ROUT ROUX ROUZ SWPA TRIM SLIM SLIM+ ROOC",
    "9732": "N Y R",
    "7692": "S F C FS SFC",
}

ORDERS = [
    *(
        (f"{tag}={value}" + " 44=10.40" * (tag == "54" and value != "1"), "AA AA", "")
        for tag, values in LISTED.items()
        for value in values.split()
    ),
    *((f"{tag}=", "SS SS", f"371={tag}") for tag in (11, 60, 55, 54, 38, 40)),
    ("47=", "RA RA", "(47) is required"),
    ("57=", "SA SA", "371=57"),
    ("50=", "SA SA", "371=50"),
    ("57=PROD", "AA AA", ""),
    ("57=LIVE", "SA AA", "371=57 373=5"),
    (RESENT, "RA AA", "150=8 39=8 103=8 37=NONE"),
    (f"97=Y {RESENT}", "RA AA", "103=8"),
    ("43=N 97=N", "AA AA", ""),
    ("97=Y", "-A AA", ""),
    ("97=Y 38=0", "-R RR", ""),
    ("1=!desk-7/a.b~1234", "AA RA", "1=!desk-7/a.b~1234"),
    ("1=12345678901234567", "RR RR", "(1) must be"),
    ("1=a_b", "RA RA", "(1) must be"),
    ("11=!2345678901234567~90", "AA AA", ""),
    ("11=123456789012345678901", "RR RR", "ClOrdID"),
    *((f"11=a{bad}b", "RR RR", "ClOrdID") for bad in ",;|_"),
    *((f"11=a{bad}b", "RA AA", "ClOrdID") for bad in '@"'),
    ("60=19990101-00:00:00", "AA AA", ""),
    ("55=zvzzt", "RR RR", "103=1"),
    ("55=ZVZZT 65=B", "RR RR", "103=1"),
    ("54=3", "RR RR", "(54)"),
    ("114=Y", "AA AA", ""),
    ("114=Y 54=5", "RR RR", "borrow"),
    ("114=Y 54=6", "RR RR", "borrow"),
    ("38=0", "RR RR", "from 1 to 999999"),
    ("38=1", "AA AA", ""),
    ("38=999999", "AA AA", ""),
    ("38=1000000", "RR RR", "103=3"),
    ("40=5", "RR RR", "(40)"),
    ("40=P", "RR RR", "needs a peg"),
    *((f"40=P 18={peg}", "AA AA", f"18={peg}") for peg in "LmPRMU"),
    ("40=P 18=Q 9303=P", "AA AA", "18=Q"),
    *((f"40=P 18={peg}", "RR RR", "(18)") for peg in "de"),
    *((f"9303={letter} {PEG}", "RA AA", "routable") for letter in "RSXK"),
    (f"9303=B {PEG}", "AA AA", ""),
    ("44=9.90 40=1 55=TEST", "AA RR", "40=1 44="),
    ("44=9.90 40=3 99=11", "RR RR", "cannot have a price"),
    (f"44=9.50 {PEG}", "AA AA", "44=9.50"),
    ("99= 40=3 44=", "RR RR", "needs a stop price"),
    ("99= 40=4", "RR RR", "needs a stop price"),
    ("99=11 40=4", "AA AA", "99=11.00"),
    ("9622=0.00", "AA AA", ""),
    ("9622=99.99 55=IBM", "AA AA", "9622=99.99"),
    ("9622=100", "RR RR", "99.99"),
    ("9622=-0.01", "RR RR", "99.99"),
    ("9622=0.01 59=3", "RR RR", "discretion"),
    ("9622=0.01 9303=P", "RR RR", "discretion"),
    ("211=0", "AA AA", ""),
    ("211=-0.01", "RR RR", "offset"),
    *((f"211=-0.01 {PEG} 9479=v 59={code}", "AA AA", "") for code in "0R"),
    *((f"211=-0.01 {PEG} 9479=v 59={code}", "RA AA", "needs 59=R") for code in "5EX"),
    (f"211=-0.01 {PEG} 59=5", "AA AA", ""),
    (f"211=0.01 {PEG}", "AA AA", ""),
    (f"211=0.01 {PEG} 9479=v", "RR RR", "aggressive"),
    ("211=0.01 40=P 18=P", "RA AA", "aggressive"),
    ("211=-0.01 40=P 18=P", "AA AA", ""),
    ("110=50", "AA AA", "110="),
    ("110=50 59=3", "AA AA", "110="),
    (f"110=50 {BOOK_IOC}", "AA AA", "110=50"),
    ("110=50 9303=B 9479=I", "AA AA", "110=50"),
    ("47=C", "RR RR", "(47)"),
    ("59=8", "RR RR", "(59)"),
    ("59=2", "RR RR", "auction for on-open orders is over"),
    ("59=P", "AA RR", "59=P"),
    *((f"59={code} {LATER}", "AA AA", f"59={code} {LATER}") for code in "6T"),
    *((f"126= 59={code}", "RR RR", "(126) is required") for code in "6T"),
    ("126= 59=6 432=20261208", "RA AA", "(126) is required"),
    ("18=f", "AA AA", "18=f"),
    *((f"18={value}", "AA RR", "18=") for value in ("G", "u", "f_M", "zz")),
    ("18=G 40=P", "RR RR", "needs a peg"),
    ("18=r", "RR RR", "can be late"),
    *((f"18={letter} 9400=ROOC", "AA RA", f"18={letter}") for letter in "oca"),
    ("18=o", "RR RR", "ROOC"),
    *((f"9416={letter}", "RR RR", "(9416)") for letter in "PTX"),
    ("9479=N 59=3", "AA AA", ""),
    ("9479=v", "RR RR", "(9479)"),
    ("9479=Q", "RR RR", "(9479)"),
    ("7928=NX", "AA RA", ""),
    ("7928=NN", "RA AA", "(7928)"),
    *((f"7928={value}", "RR RR", "(7928)") for value in ("N", "XF", "NF!")),
    ("9303=A", "AA RA", ""),
    ("9303=N 9479=I", "AA RA", ""),
    ("9303=Q", "RA AA", "(9303)"),
    *((f"9303=RL 9400={strategy} 100=N", "AA AA", "") for strategy in ("DIRC", "TRIM", "SLIM", "SLIM+")),
    ("9303=RD 9400=TRIM", "AA AA", ""),
    ("9303=RZ 9400=TRIM", "RA AA", "(9303)"),
    ("9303=RD", "RA AA", "needs DIRC"),
    ("9303=RL 9400=ROUX", "RA AA", "needs DIRC"),
    ("9350=RTX", "RR RR", "(9350)"),
    ("9400=ROUC", "RR RR", "(9400)"),
    ("9400=INET", "RA AA", "(9400)"),
    ("9400=DIRC", "RA AA", "(100) is required"),
    ("439=AB12", "AA RR", "439=AB12"),
    *((f"439={value}", "RR RR", "(439)") for value in ("abcd", "ABC", "ABCDE")),
    ("439=ABCD 115=ABCD", "AA AA", "439=ABCD 128=ABCD"),
    ("439=ABCD 115=WXYZ", "RA AA", "must equal"),
    ("115=AB12", "AA AA", "439=AB12 128=AB12"),
    ("115=broker", "RA AA", "(115)"),
    ("440=ab12", "AA AA", "440=ab12"),
    *((f"440={value}", "RA AA", "(440)") for value in ("a-12", "a12")),
    ("440=abc12", "RR RR", "(440)"),
    ("116=ab12", "AA AA", "440=ab12 129=ab12"),
    ("116=ab12 440=mine", "AA AA", "440=mine 129=ab12"),
    ("9732=X", "RR RR", "(9732)"),
    ("7692=SX", "RA AA", "(7692)"),
    *((f"7699={group}", "AA AA", "") for group in (1, 65_535)),
    *((f"7699={group}", "RA AA", "(7699)") for group in (0, 65_536, "x", -1)),
    (f"58={'x' * 64}", "AA AA", ""),
    (f"58={'x' * 65}", "RA AA", "(58)"),
]

# Each of these is about a new order, whose own fields follow `on`. `$` is its ClOrdID, and `#` its OrderID.
CANCELS = [
    ("41=$", "AA AA", "150=4 41=$"),
    ("41= 37=#", "AA AA", "150=4 41=$"),
    ("41= 37=", "SS SS", "371=41"),
    ("11=", "SS SS", "371=11"),
    ("60=", "AA AA", ""),
    ("55=AAPL", "AA RR", "55=ZVZZT"),
    ("65=B", "AA RR", "65="),
    ("54=2", "AA RR", "54=1"),
    ("54=Z", "AA SS", "54=1"),
    ("38=7", "AA AA", "38=100"),
    ("97=Y", "AA AA", ""),
    ("97=Y 11=$", "-- --", ""),
    (RESENT, "AA AA", ""),
    ("11=$", "RA AA", "35=9 11=$ 41=$ 37=# 39=0 434=1 102="),
    ("41=nobody 1=mine", "RR RR", "35=9 41=nobody 37=NONE 434=1 102=1 1=mine"),
]
REPLACES = [
    *((f"{tag}=", "SS SS", f"371={tag}") for tag in (11, 41, 60)),
    ("38=", "AA AA", "150=5 41=$ 38=100"),
    ("1=other on 1=mine", "AA RR", "1=mine"),
    ("55=AAPL", "AA RR", "55=ZVZZT"),
    ("65=B", "AA RR", "65="),
    ("18=f", "AA AA", "18="),
    ("111=0 on 111=100 38=300", "AA AA", "111=100"),
    ("97=Y", "AA AA", ""),
    ("97=Y 11=$ 38=50", "A- --", "150=5 38=50"),
    ("54=5 on 54=2 44=10.40", "AA AA", "54=5"),
    ("54=2 on 54=6 44=10.40", "AA AA", "54=2"),
    ("54=2", "RR RR", "35=9 434=2 102="),
    ("40=1 on 55=TEST", "AA AA", "40=1 44="),
    ("40=1 44=9.90 on 55=TEST", "AA RR", "40=1 44="),
    ("40=3 on 40=4 99=11", "AA AA", "40=3 44="),
    ("40=4 44=11 on 40=3 99=11 44=", "AA AA", "40=4 44=11.00"),
    ("40=4 99=11", "RR RR", "cannot turn"),
    ("40=P", "RR RR", "cannot turn"),
    ("44=9.905 1=asked on 1=mine", "RR RR", "35=9 41=$ 37=# 39=0 1=asked"),
    ("44=9.905 on 1=mine", "RR RR", "35=9 1="),
]
OTHERS = [
    ("35=H", "SS JJ", "373=11"),
    ("35=V", "SS JJ", "373=11"),
]
ROWS = {
    f"{kind} {row[0]}": (kind, *row)
    for kind, rows in {"D": ORDERS, "F": CANCELS, "G": REPLACES, "other": OTHERS}.items()
    for row in rows
}


async def _answer(client, kind, text):
    """The first answer to a row, and the names of the order that it is about."""
    if kind == "D":
        return await client.order(tags(text)), {}
    if kind == "other":
        return (await client.ask(tags(text)[35], ORDER | {11: "status"}))[0], {}
    text, _, order = text.partition(" on ")
    accepted = await client.order(tags(order))
    names = {ord("$"): accepted[11], ord("#"): accepted[37]}
    usual = {41: accepted[11]} | ({38: 200} if kind == "G" else {})
    return next(iter(await client.ask(kind, usual | tags(text.translate(names)))), {}), names


@pytest.fixture(scope="module")
def answers():
    """All rows share two exchanges. No two of their orders can trade."""

    async def play():
        found = {name: [] for name in ROWS}
        for wire in (2026, 2016):
            async with venue(wire=wire) as here:
                for client in [await here.client("REAL"), await here.client("LAX")]:
                    for name, (kind, text, *_) in ROWS.items():
                        found[name].append(await _answer(client, kind, text))
        return found

    return asyncio.run(play())


def outcome(answer):
    if answer.get(35) == "8":
        return "R" if answer[150] == "8" else "A"
    return {None: "-", "9": "R", "3": "S", "j": "J"}[answer.get(35)]


@pytest.mark.parametrize("name", ROWS)
def test_row(answers, name):
    *_, outcomes, said = ROWS[name]
    assert "".join(outcome(answer) for answer, _ in answers[name]) == outcomes.replace(" ", ""), answers[name]
    answer, names = answers[name][0]
    if said[:1].isdigit() and "=" in said:
        has(answer, said.translate(names))
    else:
        assert said in answer.get(58, "")
