"""What a client can ask to be shown, once or at each change."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple


class SubscriptionRequestType(StrEnum):
    """SubscriptionRequestType (263)."""

    SNAPSHOT = "0"
    SUBSCRIBE = "1"
    UNSUBSCRIBE = "2"


class MarketDataScope(NamedTuple):
    """The part of a symbol's market data that is wanted."""

    kinds: frozenset[str] = frozenset()  # MDEntryType (269)
    depth: int = 0  # price levels on each side, or 0 for all
    incremental: bool = False


class SubscriptionRequest(NamedTuple):
    message_type: str
    id: str
    mode: SubscriptionRequestType
    request: Mapping[str, str]
    instruments: tuple[Mapping[str, str], ...] = ()  # each as the tags that name it
    scope: MarketDataScope = MarketDataScope()


class SubscriptionRefused(Exception):
    """Why a subscription is refused. `code` is MDReqRejReason (281), if one fits."""

    def __init__(self, code: str, text: str) -> None:
        self.code, self.text = code, text
