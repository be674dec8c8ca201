"""The settings of one run: the file, then the flags over it, then the checks that span keys."""

import ipaddress
from collections import Counter
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from bzxsim.api import AutofillRule
from bzxsim.prices import to_units
from bzxsim.wire import Wire
from engine.values.rules import Edition, Rules
from engine.values.schedule import SECOND
from gateway.errors import UserError
from gateway.settings.model import NOW, Settings
from gateway.settings.toml import convert, keyword, read_toml
from gateway.settings.trading_days import check_schedule

_PRESENT = {("date", "today"): None, ("start", "now"): NOW}  # with no date, it is today or the trading day before
_OF_A_SIMULATED_CLOCK = {"date": (None,), "start": (None, NOW), "speed": (None, 1)}  # and what a wall clock allows


def load_settings(config: Path | None = None, market: bool | None = None, **flags: Any) -> Settings:
    """Read the file, and lay the flags over it. A flag of None was not given. Paths are relative to the file."""
    settings = Settings()
    if config is not None:
        settings = anchored(_converted(read_toml(config), str(config)), config.parent)
    return with_flags(settings, market, **flags)


def _converted(table: dict[str, Any], where: str) -> Settings:
    words = {key: (keyword(key), keyword(value)) for key, value in table.items() if isinstance(value, str)}
    present = {key: pair for key, pair in words.items() if pair in _PRESENT}
    settings = convert({key: value for key, value in table.items() if key not in present}, Settings, where)
    return replace(settings, **{pair[0]: _PRESENT[pair] for pair in present.values()})


def with_flags(settings: Settings, market: bool | None = None, **flags: Any) -> Settings:
    given = {
        name: str(value) if isinstance(value, Path) else value for name, value in flags.items() if value is not None
    }
    if given.get("autofill") is True and isinstance(settings.autofill, tuple):
        # It comes first, so that the rules in the file are the newer.
        settings = replace(settings, autofill=(AutofillRule(), *settings.autofill))
        del given["autofill"]
    for name, value in given.items():
        flag = f"--{name.replace('_', '-')}"
        try:
            checked = _converted({name: value}, flag)
        except UserError as error:  # the flag already names the setting
            raise UserError(str(error).replace(f"{flag}: {name}", flag, 1)) from None
        settings = replace(settings, **{name: getattr(checked, name)})
    if "clock" in given and settings.clock == "wall":
        settings = replace(settings, **dict.fromkeys(_OF_A_SIMULATED_CLOCK.keys() - given.keys()))
    if given.get("in_memory") and "data_dir" not in given:
        settings = replace(settings, data_dir=None)
    if "data_dir" in given and "in_memory" not in given:
        settings = replace(settings, in_memory=False)
    if market is not None:
        settings = replace(settings, market=replace(settings.market, enabled=market))
    _check(settings)
    return settings


def anchored(settings: Settings, folder: Path) -> Settings:
    def paths(section: msgspec.Struct, *names: str) -> dict[str, str]:
        values = ((name, getattr(section, name)) for name in names)
        return {name: _path(folder, name, value) for name, value in values if value is not None}

    tls = replace(settings.tls, **paths(settings.tls, "certificate", "key", "client_ca"))
    dialects = {name: replace(each, **paths(each, "dictionary")) for name, each in settings.dialects.items()}
    files = paths(settings, "symbols", "ready_file", "data_dir", "pcap", "fix_log")
    return replace(settings, tls=tls, dialects=dialects, **files)


def _path(folder: Path, name: str, value: str) -> str:
    if "\0" in value:
        raise UserError(f"{name} cannot hold a NUL character")
    try:
        return str(folder / Path(value).expanduser())
    except RuntimeError:
        raise UserError(f"{name}: no home folder is known for {value!r}; give the full path") from None


def _check(settings: Settings) -> None:
    if settings.in_memory and settings.data_dir is not None:
        raise UserError("--in-memory keeps nothing on disk, so it cannot go with --data-dir")
    if settings.rules is not None or settings.data_dir is None:  # or else a stored day may choose the edition
        check_edition(settings, edition_of(settings))
    feeds = settings.feeds
    for key in ("group", "unicast", "interface"):
        value = getattr(feeds, key)
        try:
            fits = value is None or ipaddress.IPv4Address(value).is_multicast == (key == "group")
        except ValueError:
            fits = False
        if not fits:
            raise UserError(
                f"feeds.{key} must be an IPv4 {'multicast' if key == 'group' else 'host'} address: {value!r}"
            )
    if list(feeds.unit_starts) != sorted(set(feeds.unit_starts)):
        raise UserError("feeds.unit_starts must be in alphabetical order, with no repeats")
    for (name, _), count in Counter((account.name, account.sub_id) for account in settings.accounts).items():
        if count > 1:
            raise UserError(f"the account {name} is given twice")
    known = {"*", *(account.name for account in settings.accounts)}
    for account in settings.accounts:
        if unknown := set(account.covers) - known:
            raise UserError(f"the account {account.name} covers {min(unknown)}, which is not an account")
    for key in ("key", "client_ca"):
        if getattr(settings.tls, key) is not None and settings.tls.certificate is None:
            raise UserError(f"tls.{key} needs tls.certificate")
    for name, allowed in _OF_A_SIMULATED_CLOCK.items():
        if settings.clock == "wall" and getattr(settings, name) not in allowed:
            raise UserError(
                f"--{name} cannot go with --clock wall, whose time is always now; leave it out, "
                "or add --clock simulated"
            )
    rules_of(settings)


def edition_of(settings: Settings) -> Edition:
    """The edition of a new day. A stored day keeps its own."""
    return Edition(settings.rules or Edition.Y2016)


def wire_of(settings: Settings) -> Wire:
    """The wire of a new day."""
    return Wire(settings.wire or (Wire.Y2026 if edition_of(settings) is Edition.Y2026 else Wire.Y2016))


def check_edition(settings: Settings, edition: Edition) -> None:
    check_schedule(settings.schedule, edition)
    if settings.luld and not edition.allows_bands:
        raise UserError(f"--luld needs --rules 2014 or later: there was no limit up-limit down in {edition}")


def rules_of(settings: Settings) -> Rules:
    auctions, edition = settings.auctions, edition_of(settings)
    try:
        fee, rebate = to_units(settings.fees.remove), to_units(settings.fees.rebate)
    except ValueError as error:
        raise UserError(f"fees: {error}") from None
    if fee + rebate < 0:
        raise UserError("fees.remove and fees.rebate cannot add up to less than zero")
    return Rules(
        edition=edition,
        seed=settings.seed or 0,
        update_interval=round(auctions.update_seconds * SECOND),
        halt_quote_only=round(auctions.halt_quote_only_seconds * SECOND),
        ipo_quote_only=round(auctions.ipo_quote_only_seconds * SECOND),
        ipo_random_tail=auctions.ipo_random_seconds * SECOND,
        extension=round(auctions.extension_seconds * SECOND),
        price_move_window=round(auctions.price_move_seconds * SECOND),
        remove_fee=fee,
        add_rebate=rebate,
        luld=edition is Edition.Y2026 if settings.luld is None else settings.luld,
        marks_fills=wire_of(settings) is Wire.Y2026,
    )
