"""`bzxsim serve` and `bzxsim exec`."""

import secrets
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter
from msgspec.structs import replace

from gateway.cli.arguments import Switch, Verbatim, read_each
from gateway.cli.preloading import preload_for_serving
from gateway.errors import UserError
from gateway.settings.loading import load_settings
from gateway.settings.model import ExtraFeed, Settings


@Parameter(name="*")
@dataclass(kw_only=True)
class Hosting:
    """Where an exchange listens and keeps its journal.

    Attributes:
        config: Read settings from this TOML file. An option on the command line overrules the file.
        date: The market date, such as 2016-06-15. The default is today, which on a closed day means the latest trading
            day.
        rules: The edition of the rules, which is 2011, 2012, 2014, 2016 or 2026. The default is 2016.
        luld: Apply limit up-limit down price bands and pauses, which need the rules of 2014 or later. By default
            only the 2026 rules have them.
        wire: The message formats, which are those of 2016, or those of 2026 with its purge ports. The default is 2026
            with the 2026 rules, and otherwise 2016.
        seed: The seed of everything random, so that a run can be repeated.
        host: The address to listen on. The default is 127.0.0.1.
        free_ports: Take any free ports, so that many exchanges can run side by side.
        ready_file: Write the addresses to this file, as JSON, once everything listens.
        feed: Also open this feed, which is line-b (a second line for each UDP feed), top or last-sale. It may be
            repeated.
        pcap: Record the UDP feeds in this file.
        log_format: Write the log as text, which is the default, or as json.
    """

    config: Path | None = None
    date: str | None = None
    rules: str | None = None
    luld: bool | None = None
    wire: str | None = None
    seed: int | None = None
    host: str | None = None
    free_ports: Switch = False
    ready_file: Path | None = None
    feed: Annotated[list[ExtraFeed] | None, Parameter(converter=read_each, negative="", show_choices=False)] = None
    pcap: Path | None = None
    log_format: str | None = None

    def settings(self, **more: object) -> Settings:
        """Load the settings, set the logs up, and make a token where one is needed."""
        from gateway.hosting.logs import configure_logs
        from gateway.hosting.network import is_loopback

        flags: dict[str, Any] = asdict(self) | {"free_ports": self.free_ports or None} | more
        settings = load_settings(**flags)
        configure_logs(settings.log_format, settings.log_level)
        if settings.http.token is None and not is_loopback(settings.host):
            settings = replace(settings, http=replace(settings.http, token=secrets.token_urlsafe(16)))
            print(f"The API needs a token on {settings.host}. For this run it is {settings.http.token}", flush=True)
        return settings


@Parameter(name="*")
@dataclass(kw_only=True)
class Serving:
    """What an exchange trades, and how it answers.

    Attributes:
        symbols: Take the symbols from this CSV file, with the columns symbol and previous_close, in place of the
            default ones.
        start: The Eastern time that the market starts at, such as 10:00, or now. The default is 09:29:30.
        speed: Run this many market seconds in each real second. The default is 1, and 0 pauses the clock.
        clock: With wall, market time is always Eastern time now, and cannot jump or change its speed. The default is
            simulated, or else the clock of the stored day.
        market: Run the background market, whose made-up orders give yours something to trade with. It runs by default.
        market_model: The kind of background market. The default is simple. With lifelike, prices, volume and auctions
            behave as real ones do, and react to your orders.
        any_symbol: List any symbol that an order names.
        autofill: Fill every client's order in full, at once.
        order_states: The order states of the plain FIX port. The default is bats, and standard gives those of the
            FIX standard.
        dialect: Speak this dialect on the plain FIX port. It is broker, or one from the settings file.
        data_dir: Keep the journal in this folder, and resume the day that is stored there.
        fix_log: Write each FIX session's messages to a file in this folder, one for each market day.
        fresh: Set the stored day aside and start anew.
        in_memory: Keep nothing on disk.
        stop_on_eof: Stop when standard input ends, as it does when a parent process dies.
    """

    symbols: Path | None = None
    start: str | None = None
    speed: float | None = None
    clock: str | None = None
    market: bool | None = None
    market_model: str | None = None
    any_symbol: Switch = False
    autofill: Switch = False
    order_states: str | None = None
    dialect: str | None = None
    data_dir: Path | None = None
    fix_log: Path | None = None
    fresh: Switch = False
    in_memory: Switch = False
    stop_on_eof: Switch = False

    def settings(self, hosting: Hosting | None, **more: object) -> Settings:
        flags = {name: value for name, value in asdict(self).items() if name not in ("fresh", "stop_on_eof")}
        switches = {name: flags[name] or None for name in ("any_symbol", "autofill", "in_memory")}
        return (hosting or Hosting()).settings(**flags | switches | more)


def _to_resume(hosting: Hosting, serving: Serving) -> list[str]:
    """The flags that were given, as they would be typed in any folder."""
    words: list[str] = []
    for given in (hosting, serving):
        for field in fields(given):
            name, value = field.name.replace("_", "-"), getattr(given, field.name)
            if value is field.default or name in ("fresh", "data-dir"):
                continue
            if isinstance(value, bool):
                words.append(f"--{name}" if value else f"--no-{name}")
            elif isinstance(value, list):
                words += (word for each in value for word in (f"--{name}", each))
            else:
                text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
                words += f"--{name}", str(value.absolute()) if isinstance(value, Path) else text
    return words


def serve(*, serving: Serving | None = None, hosting: Hosting | None = None) -> None:
    """Run the exchange until you stop it."""
    preload_for_serving()
    from gateway.hosting import server
    from gateway.hosting.banner import print_banner

    flags = serving or Serving()
    settings = flags.settings(hosting)

    async def main() -> None:
        stop = server.stop_signal(flags.stop_on_eof)
        async with server.serving(settings, flags.fresh) as exchange:
            print_banner(exchange, _to_resume(hosting or Hosting(), flags))
            await stop.wait()

    server.run(main())


def exec_command(
    *command: Verbatim,
    serving: Serving | None = None,
    hosting: Hosting | None = None,
) -> int:
    """Run a command, such as your tests, beside an exchange of its own, and exit with its status.

    The exchange takes free ports, and keeps nothing on disk unless it has a data folder. The command finds each
    address in its environment: BZXSIM_API, and each key of the ready file, such as BZXSIM_FIX_PLAIN. Each also comes in
    two parts, such as BZXSIM_FIX_PLAIN_HOST and BZXSIM_FIX_PLAIN_PORT.

    Args:
        command: The program and its arguments, after --.
    """
    preload_for_serving()
    from gateway.hosting.beside import run_beside

    if not command:
        raise UserError("name the command to run after --, as in bzxsim exec -- mvn test")
    flags = serving or Serving()
    settings = flags.settings(hosting, free_ports=True)
    settings = replace(settings, in_memory=settings.data_dir is None)
    return run_beside(command, settings, flags.fresh, flags.stop_on_eof)
