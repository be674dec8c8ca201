"""The test bench's commands."""

import asyncio
import contextlib
import shutil
import signal
import sys
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from cyclopts import Parameter

from bzxsim import api
from bzxsim.wire.feed_keys import is_feed
from gateway.cli import names
from gateway.cli.arguments import Switch, Timeout, as_typed
from gateway.cli.commands.serve import Hosting
from gateway.cli.remote import LOCAL, Remote
from gateway.errors import UserError
from gateway.settings.loading import with_flags
from gateway.settings.model import CONFIG
from gateway.settings.toml import keyword
from gateway.settings.trading_days import latest_trading_date
from gateway.settings.wording import spelled
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

T = TypeVar("T")


def scenario(
    *files: Path,
    junit: Path | None = None,
    pace: float = 0,
    reset: Switch = False,
    session: str | None = None,
    built_in: Literal["4.2", "4.4", "bats"] | None = None,
    timeout: Timeout = 120,
    confirm: Switch = False,
    remote: Remote = LOCAL,
) -> int:
    """Run scenarios, which are scripted market events with checks, or conversations with a client.

    Each runs on an exchange of its own or, with --api, on the one that is running.

    Args:
        files: TOML files, the names of shipped scenarios, or FIX order state matrices such as D4 or B.1.b. Give none
            to see the names.
        junit: Write the results to this file as JUnit XML.
        pace: Wait this many real seconds after each step.
        reset: Reset the running exchange first. That logs its clients out.
        session: The SenderCompID that plays a matrix or a conversation. The default is the first FIX client to log on,
            and for a conversation the one at the plain port.
        built_in: Let a built-in client of this kind play, as one does without --api. For a conversation, it speaks the
            file's version.
        timeout: How many seconds a matrix or a conversation waits for each request.
        confirm: End a conversation with a Test Request, whose answer shows that the client has read everything.
    """
    from gateway.testbench.checks import Check, conclude
    from gateway.testbench.conversations.player import Client
    from gateway.testbench.matrices.catalogue import paths_named
    from gateway.testbench.matrices.runner import play_matrices, play_matrices_alone
    from gateway.testbench.scenario import play, play_alone
    from gateway.testbench.scenario_file import read_scenario, shipped_scenarios

    if not files:
        shipped = ", ".join(shipped_scenarios())
        raise UserError(f"name a scenario file, or one of {shipped}; or a matrix such as D4, or matrices for all")
    results: dict[str, list[Check]] = {}
    alone = remote.api is None and remote.ready_file is None
    client = Client(session, built_in is not None, timeout, confirm)
    named = [(file, [] if file.is_file() else paths_named(str(file))) for file in files]
    for each in [read_scenario(file) for file, found in named if not found]:
        playing = partial(play, each, pace=pace, reset=reset, client=client)
        checks = play_alone(each, pace) if alone else remote.run(partial(_until_terminated, playing))
        results.setdefault(each.name, []).extend(checks)
    if paths := [path for _, found in named for path in found]:
        if alone:
            results |= play_matrices_alone(paths, built_in, pace)
        else:
            if reset:
                remote.run(lambda exchange: exchange.reset("10:00"))
            results |= remote.run(lambda exchange: play_matrices(paths, exchange, session, built_in, timeout, pace))
    return conclude(results, junit)


async def _until_terminated(work: Callable[["AsyncExchange"], Awaitable[T]], exchange: "AsyncExchange") -> T:
    """Take SIGTERM as Ctrl-C is taken, so that the work can undo what it has done to a shared exchange."""
    working = asyncio.ensure_future(work(exchange))
    with contextlib.suppress(NotImplementedError, RuntimeError):  # on Windows, or outside the main thread
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, working.cancel)
    try:
        return await working
    except asyncio.CancelledError:
        if (task := asyncio.current_task()) is not None and task.cancelling():
            raise  # by Ctrl-C
        sys.exit(128 + signal.SIGTERM)


def from_log(
    log: Annotated[Path, Parameter(allow_leading_hyphen=True)],
    *,
    client: str | None = None,
    counterparty: str | None = None,
    order: str | None = None,
    anonymise: Annotated[bool, Parameter(alias="--anonymize", negative="", show_default=False)] = False,
) -> None:
    """Turn a FIX log into a scenario in which we play the log's other party.

    The scenario goes to standard output, and an account of what it leaves out to standard error. Passwords are dropped.

    Args:
        log: A FIX log or a packet capture, in any form that decode reads. Give - to read standard input.
        client: The CompID of the client. The default is the party that sent the first order.
        counterparty: The CompID of the other party, if the client has sessions with several.
        order: Keep only the order with this ClOrdID, with its replaces, its cancels and all their answers.
        anonymise: Replace accounts, parties and CompIDs, each with the same stand-in wherever it appears.
    """
    from gateway.testbench.conversations.from_log import Choices, print_scenario

    names.say_if_reading_the_keyboard(log)
    print_scenario(log, Choices(client, counterparty, order, anonymise))


def certify(
    session: str | None = None,
    *,
    races: Switch = False,
    timeout: Timeout = 120,
    junit: Path | None = None,
    remote: Remote = LOCAL,
) -> int:
    """Walk your FIX client through a checklist, on the running exchange.

    Args:
        session: The SenderCompID of your client. The default is the first FIX client to log on.
        races: Add four steps, with an order that stays pending, and with cancels and replaces that race with fills.
        timeout: How many seconds to wait at each step.
        junit: Write the results to this file as JUnit XML.
    """
    from gateway.testbench.certification import Certification
    from gateway.testbench.checks import conclude

    return conclude(
        {"certify": remote.run(lambda exchange: Certification(exchange, session, timeout).run(races))}, junit
    )


def fault(
    kind: api.FaultKind | Literal["list", "clear"] = "list",
    target: str | None = None,
    *,
    count: int | None = None,
    seconds: float | None = None,
    probability: float | None = None,
    rate: int | None = None,
    reason: str | None = None,
    text: str | None = None,
    client_order_id: str | None = None,
    remote: Remote = LOCAL,
) -> None:
    """Make something go wrong on purpose, list the faults in force, or clear them.

    These kinds act once, now:

    - disconnect cuts a session's connection, or every connection to a TCP feed.
    - cancel cancels a session's open orders, or one order, unasked.
    - test_request sends a FIX Test Request.
    - resend_request sends a FIX Resend Request for everything from message 1.
    - logout logs a session out, with the --text that you choose.
    - sequence_reset sends a FIX Sequence Reset, and goes on from --count above its own number.
    - repeat_report sends a session's latest fill again, under a new number and with PossResend (97).

    These last until you clear them:

    - silence sends nothing, not even heartbeats. A UDP feed loses its packets, and a TCP feed sends everything later.
    - delay holds each message for --seconds, and keeps them in order. Clearing it on a feed makes a burst.
    - throttle rejects the orders beyond --rate in each second.

    These hit the next message, order or packet, unless --count, --seconds or --probability asks for more:

    - skip_sequence numbers a message but does not send it, which leaves a gap.
    - repeat_sequence sends a message twice.
    - garble sends a message with a wrong FIX checksum, or a wrong BOE start of message.
    - reorder_reports lets a session's next Execution Report wait until the one after it has overtaken it.
    - reject rejects an order, with the --reason and --text that you choose.
    - lose_packets drops a packet of a UDP feed.
    - repeat_packets sends a packet of a UDP feed twice.
    - reorder_packets lets the next packet of a UDP feed overtake one.

    Args:
        kind: The kind of fault to inject, or else list or clear.
        target: The name of a session, or of a feed such as depth_udp, depth_udp_b, gap_udp or spin. The default is
            every session, or for the faults of packets every line.
        count: How many messages, orders or packets it hits. For sequence_reset, it is how far the numbers jump.
        seconds: How many real seconds it lasts. For delay, it is how long each message is held.
        probability: The chance that it hits each one, above 0 and up to 1. The draws follow the seed.
        rate: How many orders a second get through, for throttle.
        reason: The reason letter, for reject. Capital and small letters are different reasons.
        text: The text of the reject, the cancel or the Logout.
        client_order_id: The ClOrdID or the OrderID of the one order to cancel.
    """
    options: dict[str, Any] = {"count": count, "seconds": seconds, "probability": probability, "rate": rate}
    options |= {"reason": reason, "text": text, "client_order_id": client_order_id}
    given = {name: value for name, value in options.items() if value is not None}

    async def work(exchange: "AsyncExchange") -> list[api.Fault]:
        if kind == "clear":
            await exchange.clear_faults()
        elif kind != "list":
            # SPIN or GRP may be a client's name.
            aim = target and (keyword(target) if "_" in keyword(target) and is_feed(keyword(target)) else target)
            if aim is not None and kind in api.INSTANT_FAULTS:
                aim = await names.session(exchange, aim, exchange.addresses)
            elif aim is not None:
                aim = spelled(aim, await names.session_names(exchange)) or aim
            if kind == "cancel" and client_order_id is not None and not await exchange.orders(aim, client_order_id):
                order = await names.order(exchange, client_order_id, aim)
                aim, given["client_order_id"] = order.session, order.client_order_id
            await exchange.fault(kind, aim, **given)
        return await exchange.faults()

    for active in remote.run(work):
        print_json(active)


def replay(
    source: Annotated[Path, Parameter(allow_leading_hyphen=True)],
    *,
    speed: str | None = None,
    symbol: str | None = None,
    stay: Switch = False,
    verbatim: Switch = False,
    packets_per_second: float | None = None,
    wait: float | None = None,
    line: Annotated[list[str] | None, Parameter(converter=as_typed, negative="")] = None,
    hosting: Hosting | None = None,
) -> int:
    """Play recorded orders on a new exchange, send a capture's packets again, or check a stored day.

    Args:
        source: A LOBSTER message file, ASCII PITCH, a pcap of Multicast PITCH, or the data folder of a stored day.
            Give - to read standard input.
        speed: Play this many market seconds in each real second, or give max to play as fast as possible. The default
            is 1.
        symbol: The symbol of a LOBSTER file whose name does not give it, or the one symbol to play from PITCH.
        stay: Keep the exchange running when the recording ends.
        verbatim: Send the packets of a capture's depth line as they are, and serve gap requests and spins from them.
            There is no matching.
        packets_per_second: With --verbatim, send at this even rate, in place of --speed.
        wait: With --verbatim, wait this many seconds between writing the ready file and the first packet.
        line: With --verbatim, play what was sent to this address, port or address:port. It may be repeated. By default
            the depth line is found from the content.
    """
    names.say_if_reading_the_keyboard(source)
    if verbatim:
        return _replay_verbatim(source, speed, symbol, stay, packets_per_second, wait, line or [], hosting or Hosting())
    _refuse_any({"packets-per-second": packets_per_second, "wait": wait, "line": line}, "needs --verbatim")

    from gateway.testbench.replaying import playback
    from gateway.testbench.replaying.stored_day import confirm_stored_day

    if source.is_dir() or source.suffix == ".sqlite":
        return confirm_stored_day(source if source.is_dir() else source.parent)
    speed = "1" if speed is None else speed
    flat_out = speed.lower() == "max"
    settings = (hosting or Hosting()).settings(speed=0 if flat_out else speed, clock="simulated", in_memory=True)
    if hosting is not None and hosting.date is not None:  # "today" is None in the settings, which means the recording's
        settings = with_flags(settings, date=settings.date or latest_trading_date())
    if not (flat_out or settings.speed):
        names.warn("at speed 0 nothing plays until you move the clock with bzxsim clock")
    return playback.play(source, settings, flat_out, symbol and symbol.upper(), stay)


def _refuse_any(flags: Mapping[str, object], why: str) -> None:
    for name, value in flags.items():
        if value is not None:
            raise UserError(f"--{name} {why}")


def _replay_verbatim(
    source: Path,
    speed: str | None,
    symbol: str | None,
    stay: bool,
    rate: float | None,
    wait_s: float | None,
    lines: list[str],
    hosting: Hosting,
) -> int:
    from gateway.testbench.replaying.verbatim.pacing import Pace
    from gateway.testbench.replaying.verbatim.playback import Options, play

    of_a_market = {name: getattr(hosting, name) for name in ("date", "rules", "luld", "wire")} | {"symbol": symbol}
    of_a_market |= {f"feed {feed}": feed for feed in hosting.feed or () if feed != "line-b"}
    _refuse_any(of_a_market, "cannot go with --verbatim, which runs no market and changes no packet")
    if source.is_dir() or source.suffix == ".sqlite":
        raise UserError(f"--verbatim needs a pcap or pcapng file; a stored day, such as {source}, has no packets")
    if rate is not None:
        _refuse_any({"speed": speed}, "and --packets-per-second each set the pace; give one of them")
    if rate is not None and rate <= 0:
        raise UserError("--packets-per-second must be above 0")
    if wait_s is not None and wait_s < 0:
        raise UserError("--wait cannot be below 0")
    by_time = rate is None and (speed or "").lower() != "max"
    settings = hosting.settings(speed=speed if by_time and speed is not None else 1, clock="simulated")
    if not settings.speed:
        raise UserError("--speed must be above 0 with --verbatim, which has no clock to move; --wait delays the start")
    return play(source, settings, Options(Pace(settings.speed if by_time else None, rate), lines, wait_s or 0, stay))


def decode(
    file: Annotated[Path, Parameter(allow_leading_hyphen=True)], *, json: Switch = False, dictionary: Path | None = None
) -> int:
    """Print the messages of a FIX log, BOE, PITCH, TOP, Last Sale or pcap file, with the names of their fields.

    Args:
        file: The file to read, whose format is found from its content. Give - to read standard input.
        json: Print each message as a line of JSON.
        dictionary: Take the names of FIX tags, messages and values from this QuickFIX data dictionary too.
    """
    from bzxsim.wire.fix_names import built_in_names
    from gateway.settings.dialects.dictionary_file import read_dictionary
    from gateway.testbench.decoding import print_messages

    known = None if dictionary is None else built_in_names().overlaid(read_dictionary(dictionary).names())
    names.say_if_reading_the_keyboard(file)
    return print_messages(file, json, known)


def files(folder: Path = Path()) -> None:
    """Copy the FIX data dictionary, QuickFIX settings, default settings, scenarios and examples into a folder.

    Args:
        folder: The folder to copy them into. A file that is already there is kept.
    """
    built = {"target", "node_modules", "package-lock.json", "__pycache__"}  # what running the examples leaves
    shipped = (path for path in CONFIG.rglob("*") if built.isdisjoint(path.relative_to(CONFIG).parts))
    for source in sorted(path for path in shipped if path.is_file()):
        target = folder / source.relative_to(CONFIG)
        if target.exists():
            print(f"kept {target}")
            continue
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
        except OSError as error:
            raise UserError(f"cannot write {target}: {error.strerror}") from None
        print(f"wrote {target}")
