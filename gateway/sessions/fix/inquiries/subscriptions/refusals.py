"""The answer to a request that cannot be served."""

from collections.abc import Mapping

from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.texts import text_field
from gateway.sessions.subscription_requests import SubscriptionRefused, SubscriptionRequest
from gateway.sessions.tags.symbols import NO_SYMBOL

UNKNOWN_SYMBOL, DUPLICATE_ID, OVER_THE_LIMIT, UNKNOWN_SESSION, UNKNOWN_ID = "0", "1", "2", "9", ""


def refuse_market_data(session: FixSession, request: Mapping[str, str], why: SubscriptionRefused) -> None:
    reason = f"281={why.code}\x01" if why.code else ""
    session.answer(request, "Y", f"262={request['262']}\x01{reason}{text_field(why.text)}")


def refuse(session: FixSession, subscription: SubscriptionRequest, why: SubscriptionRefused) -> None:
    request, text, later = subscription.request, text_field(why.text), session.version.since("4.3")
    if subscription.message_type == "V":
        refuse_market_data(session, request, why)
    elif why.code == UNKNOWN_SYMBOL:
        about = f"324={subscription.id}\x0155={request.get('55', NO_SYMBOL)}\x01"
        session.answer(request, "f", f"{about}326=20\x01{text if later else ''}")
    elif why.code == UNKNOWN_SESSION and later:
        session.answer(request, "h", f"335={subscription.id}\x01336={request['336']}\x01340=6\x01567=1\x01{text}")
    else:
        about = f"45={int(request['34'])}\x01372={subscription.message_type}\x01379={subscription.id}\x01"
        session.answer(request, "j", f"{about}380={int(why.code in (UNKNOWN_ID, UNKNOWN_SESSION))}\x01{text}")
