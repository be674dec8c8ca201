"""An action's key needs no code: those that have none work as soon as they are let into the table."""

import pytest

from bzxsim import routes
from gateway.errors import UserError
from gateway.testbench.action_steps import ACTION_KEYS
from gateway.testbench.scenario import play
from gateway.testbench.scenario_file import read_scenario

pytestmark = pytest.mark.bzx(start="10:00")


@pytest.fixture
def scenario(monkeypatch, tmp_path):
    for action in ("decline", "correct_trade", "add_series", "clear_faults"):
        monkeypatch.setitem(ACTION_KEYS, action, routes.ACTIONS[action])

    def scenario(step):
        (tmp_path / "s.toml").write_text(f'symbol = "ZVZZT"\n[[step]]\n{step}')
        return read_scenario(tmp_path / "s.toml")

    return scenario


async def test_a_key_takes_its_routes_path_and_body(async_bzx, scenario):
    await async_bzx.fill(await async_bzx.enter_order("ZVZZT", "buy", 300, "9.00", client_order_id="A"), 100)
    (trade,) = await async_bzx.trades("ZVZZT")
    await async_bzx.fault("silence")
    steps = scenario(f"""
        decline = {{ client_order_id = "A", shares = 50 }}
        correct_trade = {{ execution_id = "{trade.execution_id}", price = "8.50" }}
        add_series = {{ root = "ZVZZT", expiry = "2016-07-15", right = "call", strike = 10 }}
        clear_faults = {{}}
        expect_order = {{ client_order_id = "A", shares = 150 }}
        expect_symbol = {{ kind = "stock" }}""")
    assert [check.passed for check in await play(steps, async_bzx, 0, reset=False)] == [True, True]
    assert [(str(each.price), each.status) for each in await async_bzx.trades("ZVZZT")] == [("8.50", "corrected")]
    assert [each.kind for each in await async_bzx.symbols("ZVZZT")].count("option") == 1
    assert await async_bzx.faults() == []


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("correct_trade = { price = 1 }", "correct_trade: execution_id must be given, in quotes"),
        ("decline = { sesion = 'A', shares = 1 }", "decline: unknown key 'sesion'; did you mean session"),
        ("decline = { share = 1 }", "decline: unknown key 'share'; did you mean shares"),
        ("decline = {}", "decline: shares is missing"),
    ],
)
def test_a_mistake_is_named(scenario, step, cause):
    with pytest.raises(UserError, match=cause):
        scenario(step)


def test_a_steps_own_numbers_may_have_decimals(tmp_path):
    (tmp_path / "s.toml").write_text("[[step]]\nby = 1.5\nwait = 0.25\nrefused = ' x '\nhalt = { symbol = 'A' }")
    timing = read_scenario(tmp_path / "s.toml").steps[0].timing
    assert (timing.by, timing.wait, timing.refused) == (1.5, 0.25, " x ")
