"""Every path through every shipped matrix. The expected rows are those of `config/scenarios/matrices`."""

import asyncio

import pytest

from bzxsim import AsyncExchange, Exchange
from gateway.testbench.matrices.catalogue import matrices, paths_named
from gateway.testbench.matrices.runner import play_matrices


@pytest.fixture(scope="module")
def exchanges():
    with (
        Exchange(order_states="standard") as standard,
        Exchange() as bats,
        Exchange(wire=2026, config={"strict": True}) as cboe,
    ):
        yield {"standard": standard, "bats": bats, "strict in 2026": cboe}


def cases():
    for matrix in matrices():
        name = matrix.names[0]
        yield from ((name, dialect, "standard") for dialect in ("4.2", "4.4"))
        if matrix.needs != "standard":
            yield from ((name, dialect, "bats") for dialect in ("4.2", "4.4"))
        if matrix.needs is None:
            yield from ((name, "bats", exchange) for exchange in ("bats", "strict in 2026"))


@pytest.mark.parametrize(("name", "dialect", "order_states"), list(cases()))
def test_our_messages_match_row_for_row(exchanges, name, dialect, order_states):
    exchanges[order_states].reset("10:00")
    paths = paths_named(f"{name}:all")

    async def play():
        async with AsyncExchange(exchanges[order_states].addresses["http"]) as exchange:
            return await play_matrices(paths, exchange, built_in=dialect, timeout_s=10)

    results = asyncio.run(play())
    assert [check for checks in results.values() for check in checks if not check.passed] == []
    version = "4.4" if dialect == "4.4" else "4.2"
    assert [f"FIX {version}" in title for title in results] == [True] * len(paths)
    assert [len(checks) for checks in results.values()] == [len(path.rows(version)) + 1 for path in paths]


def test_a_good_till_date_order_is_renewed_and_then_expires(stage):
    oms = stage(order_states="standard")
    assert oms.order("X", {59: 6, 432: "20160616"}) == ["X: 0 0 1000 0 1000"]
    assert oms.post("clock", to="16:00") == ["X: 3 3 1000 0 1000"]
    assert oms.post("clock", to="10:00", date="2016-06-16") == ["X: D 0 1000 0 1000"]
    assert oms.post("clock", to="16:00") == ["X: C C 1000 0 0"]
