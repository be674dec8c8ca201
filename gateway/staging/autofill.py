"""Autofill rules: which orders an outside party fills, with no book needed."""

from functools import lru_cache

from msgspec.structs import replace

from bzxsim.api import AutofillRule
from engine.values.schedule import SECOND
from engine.values.terms import Autofill, Handling, Terms
from gateway.journal.tables import Tables
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.session import Session
from gateway.settings.model import Settings
from gateway.staging.conditions import RequestTags
from gateway.staging.rules import RuleList


def autofill_rules(settings: Settings, tables: Tables) -> RuleList[AutofillRule]:
    standing = settings.autofill
    return RuleList((AutofillRule(),) * standing if isinstance(standing, bool) else standing, tables.autofill_rules)


def with_autofill(rules: RuleList[AutofillRule], session: Session | None, terms: Terms, message: bytes) -> Terms:
    """An order with its rule's autofill. The API's orders build a test's book, so only a rule that names them fits."""
    names = (API_OWNER,) if session is None else session.names
    fitting = rules.fitting(names, terms.symbol, RequestTags(session, terms, message))
    rule = next((rule for _, rule in fitting if rule.session is not None or session is not None), None)
    if rule is None or not rule.percent or terms.handling.auction_only:
        return terms
    plan = Autofill(rule.percent, rule.slices, round(rule.seconds * SECOND))
    return replace(terms, handling=_shared(terms.handling, plan))


@lru_cache(maxsize=4096)
def _shared(handling: Handling, autofill: Autofill) -> Handling:
    return replace(handling, autofill=autofill)
