"""A purge's fields as a request. BOE's become FIX tags, so both protocols mean the same by them."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from engine.values.reasons import Reason, Refusal
from engine.values.symbols import unknown_symbol
from gateway.intake.requests import Purge, PurgeScope, Request
from gateway.sessions.boe.session import listed_units
from gateway.sessions.connection import PortContext
from gateway.sessions.tags.symbols import read_symbol
from gateway.sessions.tags.table import LAST_RISK_GROUP
from gateway.sessions.tags.values import FieldMap
from gateway.settings.listings import SYMBOL

MAX_RISK_GROUPS = 10
MASS_CANCEL_ID = re.compile("[ -~]{1,20}")

_INSTRUCTION = re.compile("[AF]([MSB][NL]?)?")
_DEFAULT_LETTERS = "AMN"
_MPID = re.compile("[ -~]{0,64}")


def read_purge(
    port: PortContext,
    tags: FieldMap,
    risk_groups: Sequence[int],
    acknowledge: Callable[[int], None],
    reject: Callable[[Refusal], None],
) -> Request:
    """Read a purge. Tag 439 is the MPID, which may be there and blank, as BOE's ClearingFirm can."""
    try:
        by_mpid, style, lockout = _read_instruction(tags.get("7700", ""))
        mpid = _read_mpid(tags) if by_mpid == "F" else ""
        if style != "M" and not MASS_CANCEL_ID.fullmatch(tags.get("7695", "")):
            raise Refusal(f"style {style} needs a MassCancelID of 1 to 20 ASCII characters")
        if lockout == "L" and not mpid:
            raise Refusal("a lockout needs the filter F and an MPID")
        scope = PurgeScope(mpid, _read_symbol(port, tags), _read_groups(risk_groups), _read_unit(port, tags))
        if scope.symbol and (scope.risk_groups or scope.unit):
            raise Refusal(f"Symbol cannot go with {'RiskGroupIDs' if scope.risk_groups else 'MatchingUnit'}")
    except Refusal as refusal:
        return partial(reject, refusal)
    name = "" if style == "M" else tags["7695"]
    return Purge(scope, lockout == "L", style != "S", acknowledge if name else None, reject, name)


def _read_instruction(text: str) -> tuple[str, ...]:
    if not _INSTRUCTION.fullmatch(text):
        raise Refusal("MassCancelInst needs A or F, then M, S or B, then N or L")
    return tuple(text + _DEFAULT_LETTERS[len(text) :])


def _read_mpid(tags: FieldMap) -> str:
    if "439" not in tags:
        raise Refusal("the filter F needs an MPID: ClearingFirm, or FIX tag 115")
    if not _MPID.fullmatch(tags["439"]):
        raise Refusal("an MPID has at most 64 printable ASCII characters")
    return tags["439"]


def _read_symbol(port: PortContext, tags: FieldMap) -> str:
    """Read a purge's symbol. With `any_symbol`, one that is not listed yet can already be locked out."""
    root, suffix = tags.get("55", ""), tags.get("65", "")
    if not root:
        if suffix:
            raise Refusal("SymbolSfx needs its Symbol")
        return ""
    symbol = read_symbol(port.market, root, {"65": suffix} if suffix else {})
    if symbol not in port.market.symbols and not (port.settings.any_symbol and SYMBOL.fullmatch(symbol)):
        raise Refusal(unknown_symbol(symbol, port.market.symbols), Reason.UNKNOWN_SYMBOL)
    return symbol


def _read_groups(risk_groups: Sequence[int]) -> frozenset[int]:
    if len(risk_groups) > MAX_RISK_GROUPS:
        raise Refusal(f"a purge has at most {MAX_RISK_GROUPS} RiskGroupIDs, not {len(risk_groups)}")
    if not all(1 <= group <= LAST_RISK_GROUP for group in risk_groups):
        raise Refusal(f"a RiskGroupID is from 1 to {LAST_RISK_GROUP}")
    return frozenset(risk_groups)


def _read_unit(port: PortContext, tags: FieldMap) -> int:
    unit, units = int(tags.get("25017", "0")), listed_units(port.sessions.shared)
    if unit > units:
        raise Refusal(f"there is no such unit; the units are 1 to {units}")
    return unit
