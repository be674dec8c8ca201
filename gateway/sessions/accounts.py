"""Who may log on, and on what terms."""

import datetime
import hmac
import re
from functools import lru_cache
from typing import NamedTuple

from msgspec import Struct

from bzxsim.wire import Wire
from engine.values.rules import MAX_SHARES, Rules
from engine.values.schedule import SECOND
from engine.values.terms import StartSession
from gateway.settings.dialects.dialect import TagSet
from gateway.settings.model import Account, Settings
from gateway.settings.trading_days import EASTERN, eastern

COMP_ID = "BATS"
API_OWNER = "api"  # of the orders entered through the API
STRICT_MAX_SHARES = 25_000
STRICT_MESSAGES_PER_S = 5000


_HELD_UNTIL = {"04:00": StartSession.EARLY, "07:00": StartSession.SEVEN, "08:00": StartSession.PRE_MARKET}


class OptIns(NamedTuple):
    """The fields of FIX reports that Cboe sends only to a port that has asked for them."""

    working_prices: bool = True  # 9690 and 9691
    reload_ids: bool = True  # 198, of a reserve order
    contra_ids: bool = True  # 198, of a prevented match
    prevented_trades: bool = False  # 32 and 31, of a prevented match


class Policy(Struct, frozen=True, cache_hash=True):
    """An account with every default filled in, and the rules by which its orders are read."""

    firm: str
    mpid: str
    strict: bool = False
    max_shares: int = MAX_SHARES
    cancel_on_disconnect: str = "none"
    cancel_on_halt: bool = False
    trade_breaks: bool = True
    restate_reprices: bool = False
    fills_only: bool = False
    covers: tuple[str, ...] = ("*",)
    standard: bool = False  # whether its orders follow the FIX standard's states
    early_orders: StartSession = StartSession.EARLY
    rules: Rules = Rules()
    wire: Wire = Wire.Y2016
    affiliate: str = ""  # the group that it shares with other firms, if any
    tolerated: TagSet = TagSet()  # by its dialect
    cboe_fix: bool = False  # whether its session follows Cboe's FIX field tables: the 2026 wire, but not plainly
    opt_ins: OptIns = OptIns()
    service_bureau: bool = False
    takes_decrements: bool = False
    held_until: StartSession | None = None  # from its date on, it overrules `early_orders`

    @property
    def exact(self) -> bool:
        """Whether its requests are refused and ignored exactly as Cboe's FIX field tables say."""
        return self.cboe_fix and self.strict

    @property
    def held_to(self) -> Wire | None:
        """The one wire whose fields and values a strict account may use."""
        return self.wire if self.strict else None

    @property
    def wires(self) -> tuple[Wire, ...]:
        """The wires whose fields and values the account may use."""
        return (self.wire,) if self.strict else tuple(Wire)


def find_account(settings: Settings, name: str, sub_id: str) -> Account | None:
    """The account that a login names. With no accounts in the settings, everybody has one."""
    if not settings.accounts:
        return Account(name, covers=("*",))
    named = {account.sub_id: account for account in settings.accounts if account.name == name}
    return named.get(sub_id) or named.get(None)


def password_fits(account: Account, password: str) -> bool:
    return account.password is None or hmac.compare_digest(account.password.encode(), password.encode())


def username_fits(account: Account, username: str) -> bool:
    return account.username is None or hmac.compare_digest(account.username.encode(), username.encode())


def admits_subscriber(settings: Settings, username: str, password: str) -> bool:
    """Whether a feed login fits an account. Feed logins have short fields and, as in SOUP, no letter case."""
    return not settings.accounts or any(
        username.upper() in (account.name[:4].upper(), account.name[:6].upper())
        and password_fits(
            Account(account.name, password=account.password and account.password[:10].upper()), password.upper()
        )
        for account in settings.accounts
    )


def is_strict(settings: Settings, name: str, sub_id: str) -> bool:
    account = find_account(settings, name, sub_id)
    return settings.strict if account is None or account.strict is None else account.strict


def policy_of(settings: Settings, rules: Rules, wire: Wire, name: str, sub_id: str) -> Policy:
    account = find_account(settings, name, sub_id) or Account(name)
    strict = is_strict(settings, name, sub_id)
    return Policy(
        firm=account.firm or name,
        mpid=account.mpid or name,
        strict=strict,
        max_shares=account.max_shares or (STRICT_MAX_SHARES if strict else MAX_SHARES),
        cancel_on_disconnect=account.cancel_on_disconnect or ("continuous" if strict else "none"),
        cancel_on_halt=account.cancel_on_halt,
        trade_breaks=not strict if account.trade_breaks is None else account.trade_breaks,
        restate_reprices=account.restate_reprices,
        fills_only=account.drop_copy == "fills",
        covers=account.covers or (name,),
        early_orders=StartSession(account.early_orders),
        rules=rules,
        wire=wire,
        affiliate=account.affiliate or "",
        opt_ins=_opt_ins(account, strict),
        service_bureau=account.service_bureau,
        takes_decrements=account.mtp_decrement_override,
        held_until=_HELD_UNTIL.get(account.hold_early_orders_until or ""),
    )


def _opt_ins(account: Account, strict: bool) -> OptIns:
    """A lenient account has them all, but for a LastShares that its client could take for a fill."""
    chosen = account.report_working_price, account.report_reload_ids, account.report_mtp_fields
    prices, reloads, contras = (not strict if each is None else each for each in chosen)
    return OptIns(prices, reloads, contras, bool(account.report_mtp_fields))


def comp_id_for(settings: Settings, name: str, sub_id: str) -> str:
    """Our CompID, on the ports that have one of their own."""
    account = find_account(settings, name, sub_id)
    return (account and account.target_comp_id) or COMP_ID


def reset_time(settings: Settings, name: str, sub_id: str) -> datetime.time | None:
    account = find_account(settings, name, sub_id)
    return settings.reset_at if account is None or account.reset_at is None else account.reset_at


def resets_on_logon(settings: Settings, name: str, sub_id: str) -> bool:
    account = find_account(settings, name, sub_id)
    return settings.reset_on_logon if account is None or account.reset_on_logon is None else account.reset_on_logon


@lru_cache(maxsize=256)
def next_reset(at: datetime.time, after: int) -> int:
    """When it is next this time of day. Each date has it once, even one on which the clocks change."""
    dates = (eastern(after).date() + datetime.timedelta(days) for days in (0, 1))
    times = (round(datetime.datetime.combine(date, at, EASTERN).timestamp() * SECOND) for date in dates)
    return next(time for time in times if time > after)


def attribution_of(mpid: str) -> str:
    """An MPID as four letters for the feeds, even where it is only a CompID."""
    return re.sub("[^A-Z]", "", mpid.upper())[:4].ljust(4, "X")
