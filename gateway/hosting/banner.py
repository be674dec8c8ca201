"""What an exchange prints once it listens."""

from collections.abc import Mapping, Sequence

from gateway.exchange import Exchange
from gateway.settings.shell import shell_line
from gateway.settings.trading_days import in_eastern

_PORTS = {
    "http": "console and API",
    "fix": "FIX 4.2, TargetCompID BATS",
    "fix_plain": "FIX 4.0 to 5.0 SP2, stock dictionaries",
    "boe": "BOE version 2",
    "drop": "FIX drop copy, in any version",
    "boe_purge": "purges over BOE",
    "fix_purge": "purges over FIX",
    "depth_tcp": "ASCII PITCH over SOUP",
    "auction_tcp": "Auction Feed over SOUP",
    "top_tcp": "TOP: best prices and trades",
    "last_sale_tcp": "Last Sale over SOUP",
    "depth_udp": "Multicast PITCH",
    "depth_udp_b": "its line B",
    "auction_udp": "auction messages only",
    "auction_udp_b": "their line B",
    "grp": "Gap Request Proxy",
    "gap_udp": "gap responses",
    "spin": "Spin Server",
}


def address_lines(addresses: Mapping[str, str], captions: Mapping[str, str]) -> list[str]:
    """A line for each port that has a usual caption, or one in `captions`."""
    shown = {key: caption for key, caption in {**_PORTS, **captions}.items() if key in addresses}
    width, places = max(12, *map(len, shown)), {**addresses, "http": f"http://{addresses['http']}"}
    return [f"  {key:<{width}} {places[key]:<24} {caption}" for key, caption in shown.items()]


def print_banner(exchange: Exchange, flags: Sequence[str] = ()) -> None:
    """`flags` are those that a restart needs, beside the data folder."""
    market, speed = exchange.market, exchange.clock.speed
    pace = f"at speed {speed:g}" if speed else "paused"
    pace = "on the wall clock" if exchange.clock.follows_the_wall else pace
    when = in_eastern(market.now)
    rules = f"{market.rules.edition} rules{' with price bands' if market.rules.luld else ''}"
    model = "" if exchange.lifelike is None else ", lifelike market"
    lines = [f"bzxsim {'resumed' if exchange.resumed else 'is open'}: {when}, {pace}, {rules}{model}", ""]
    dialect = exchange.settings.dialect
    lines += address_lines(exchange.addresses, {} if dialect is None else {"fix_plain": f"FIX, as {dialect}"})
    symbols = list(market.symbols)
    lines += ["", f"Symbols: {' '.join(symbols[:12])}{f' and {len(symbols) - 12:,} more' if symbols[12:] else ''}"]
    if exchange.folder is not None:
        command = shell_line("bzxsim", "serve", *flags, "--data-dir", exchange.folder.absolute())
        lines.append(f"To resume this day later: {command}")
    print("\n".join(lines), flush=True)
