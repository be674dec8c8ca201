"""Playing a run of matrices with one client."""

import asyncio
import contextlib
from functools import partial
from typing import Literal

from bzxsim import AsyncExchange
from gateway.errors import UserError
from gateway.testbench.builtin_client import BuiltinClient, builtin_client
from gateway.testbench.checks import Check
from gateway.testbench.matrices.catalogue import FixFields, MatrixPath
from gateway.testbench.matrices.player import MatrixPlayer, Send
from gateway.testbench.matrices.traffic_reader import CheckFailed, TrafficReader
from gateway.testbench.modes import require_modes, require_simulated_clock

ClientKind = Literal["4.2", "4.4", "bats"]


async def play_matrices(
    paths: list[MatrixPath],
    exchange: AsyncExchange,
    session: str | None = None,
    built_in: ClientKind | None = None,
    timeout_s: float = 120,
    pace: float = 0,
    send: Send | None = None,
) -> dict[str, list[Check]]:
    await require_simulated_clock(exchange, "a matrix")
    if standard := next((path for path in paths if path.matrix.needs == "standard"), None):
        await require_modes(exchange, standard.name, order_states="standard")
    results: dict[str, list[Check]] = {}
    async with contextlib.AsyncExitStack() as stack:
        if built_in is not None:
            port, version = ("fix", "4.2") if built_in == "bats" else ("fix_plain", built_in)
            client = await stack.enter_async_context(builtin_client(exchange, port, version, as_member=port == "fix"))
            session, send = client.name, partial(_send, client, {47: "A"} if port == "fix" else {})
        elif send is None:
            print(f"  next  log on at {exchange.addresses['fix_plain']}, if you have not", flush=True)
        for path in paths:
            try:
                traffic = await TrafficReader.join(exchange, session, timeout_s)
            except CheckFailed as failure:
                raise UserError(f"{failure}; to play with no client of your own, add --built-in 4.4") from None
            session, title = traffic.session.id, f"{path.label}, FIX {traffic.version}: {path.matrix.title}"
            print(title, flush=True)
            async for check in MatrixPlayer(exchange, traffic, timeout_s, send).play(path):
                results.setdefault(title, []).append(check.printed())
                await asyncio.sleep(pace)
    return results


def _send(client: BuiltinClient, on_orders: FixFields, kind: str, tags: FixFields) -> None:
    tags = tags | on_orders if kind == "D" else tags
    client.send([("35", kind), *((str(tag), value) for tag, value in tags.items())])


def play_matrices_alone(paths: list[MatrixPath], built_in: ClientKind | None, pace: float) -> dict[str, list[Check]]:
    async def main() -> dict[str, list[Check]]:
        async with AsyncExchange(start="10:00", order_states="standard") as exchange:
            return await play_matrices(paths, exchange, built_in=built_in or paths[0].version, pace=pace)

    try:
        return asyncio.run(main())
    except RuntimeError as error:
        raise UserError(str(error)) from None
