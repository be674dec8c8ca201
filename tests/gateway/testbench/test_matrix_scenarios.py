import asyncio
import subprocess
import sys

import pytest
from msgspec.structs import replace

from bzxsim import AsyncExchange
from gateway.testbench.matrices.catalogue import matrices, paths_named
from gateway.testbench.matrices.runner import play_matrices
from tests.in_process import command_here
from tests.support import ROOT, command, utc

pytestmark = pytest.mark.bzx(start="10:00")


async def lines_of(bzx, *arguments):
    line = [sys.executable, "-P", "-m", "bzxsim", *arguments, "--timeout", "10", "--api", bzx.addresses["http"]]
    process = await asyncio.create_subprocess_exec(*line, stdout=subprocess.PIPE)
    async for text in process.stdout:
        yield text.decode()
    await process.wait()


async def follow(lines, answers):
    """Gives each prompt the next answer."""
    output = ""
    async for line in lines:
        output += line
        if line.startswith("  next") and "log on" not in line:
            answers.pop(0)()
    return output


@pytest.mark.asyncio
async def test_a_users_own_client_plays_with_its_own_names_side_and_prices():
    sale = {21: 1, 55: "TEST", 54: 2, 40: 2, 44: "250.50", 60: utc()}
    async with AsyncExchange(start="10:00", order_states="standard", autofill=True) as bzx:
        client = await bzx.fix("OMS", plain="4.4")
        answers = [
            lambda: client.send("D", sale | {11: "mine", 38: 10000}),
            lambda: client.send("G", sale | {11: "more", 41: "mine", 38: 12000}),
        ]
        output = await follow(lines_of(bzx, "scenario", "J.1.a"), answers)
        assert "replace mine, with an OrderQty of 12000" in output
        assert output.endswith("13 passed, 0 failed\n"), output
        assert await bzx.request("GET", "holds") == b"[]"
        assert [(rule.session, rule.percent) for rule in await bzx.autofill_rules()] == [(None, 100)]


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("D", {38: 500}, "OrderQty (38) should be 10000, not 500"),
        ("F", {41: "other"}, "MsgType (35) should be D, not F"),
        ("D", {55: "NOPE"}, "ExecType (150): expected 0, got 8"),
    ],
)
@pytest.mark.asyncio
async def test_a_wrong_request_is_explained_and_nothing_stays_held(async_bzx, kind, fields, cause):
    client = await async_bzx.fix()
    order = {11: "mine", 21: 1, 55: "ZVZZT", 54: 1, 38: 10000, 40: 2, 44: "9.00", 60: utc()}
    output = await follow(lines_of(async_bzx, "scenario", "D4"), [lambda: client.send(kind, order | fields)])
    assert cause in output
    assert (await async_bzx.held(), await async_bzx.request("GET", "holds"), await async_bzx.orders()) == (
        [],
        b"[]",
        [],
    )


def test_a_request_that_never_comes_is_named(bzx):
    bzx.fix()
    run = command("scenario", "D4", "--timeout", "0.1", exchange=bzx)
    assert (run.returncode, "no request from your client (send a limit order for 10000" in run.stdout) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["D27"], "D27 needs an exchange that was started with --order-states standard"),
        (["D4:9"], "D4 has no branch 9; choose from D4, D4:1, D4:2, D4:3"),
        (["D24", "--built-in", "bats"], "D24 is played on the plain FIX port"),
        (["D4", "--timeout", "0"], "no FIX Logon within 0 s"),
    ],
)
def test_what_cannot_be_played_says_why(bzx, arguments, cause):
    assert cause in command_here("scenario", *arguments, exchange=bzx).stderr


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("X: 1 6 10000 6000", "X: 1 1 10000 6000", "OrdStatus (39): expected 1, got 6"),
        ("Y/X: 6 6", "Y: 6 6", "OrigClOrdID (41): expected none"),
        ("| Y/X: 4 4 10000 6000 0 0", "", "the matrix has no row for"),
    ],
)
def test_a_row_that_differs_fails(bzx, right, wrong, cause):
    (path,) = paths_named("D4")
    path = path._replace(matrix=replace(path.matrix, rows=path.matrix.rows.replace(right, wrong)))

    async def play():
        async with AsyncExchange(bzx.addresses["http"]) as exchange:
            return await play_matrices([path], exchange, built_in="4.2")

    (checks,) = asyncio.run(play()).values()
    assert (checks[-1].passed, cause in checks[-1].evidence) == (False, True)


def test_the_manual_lists_every_matrix():
    manual = (ROOT / "docs/order-states.md").read_text()
    assert [
        m.names for m in matrices() if f"| {', '.join(f'`{n}`' for n in m.names)} | {m.title} |" not in manual
    ] == []


@pytest.mark.bzx(start="09:00")
@pytest.mark.asyncio
async def test_certify_with_the_races(async_bzx):
    terms, names = {21: 1, 55: "ZVZZT", 54: 1, 40: 2, 44: "8.00", 60: utc()}, (f"R{n}" for n in range(99))
    async for line in lines_of(async_bzx, "certify", "--races"):
        words = line.replace(",", "").split()
        if "log on at" in line:
            client = await async_bzx.fix()
        elif "that will rest" in line:
            order = await client.buy("ZVZZT", 200, "9.00")
        elif "cancel an open" in line:
            await client.cancel(order)
        elif "then replace" in line:
            await client.replace(await client.buy("ZVZZT", 200, "9.00"), 300)
        elif "order for 10000" in line:
            client.send("D", terms | {11: next(names), 38: 10000})
        elif words[:2] in (["next", "cancel"], ["next", "replace"]):
            kind, size = ("F", 10000) if words[1] == "cancel" else ("G", words[-1])
            client.send(kind, terms | {11: next(names), 41: words[2], 38: size})
        elif "market-on-close" in line:
            await client.buy("ZVZZT", 100, time_in_force="on_close")
        elif "log on again" in line:
            with pytest.raises(ConnectionError):
                await client.wait_for("status")
            await client.reconnect()
    assert line == "14 passed, 0 failed\n"
    assert (await async_bzx.review()).findings == []
