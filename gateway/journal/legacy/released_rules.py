"""The 2026 rules without the corrections that came after format 2, so that a rerun also repeats what no event tells."""

from typing import cast

from msgspec.structs import replace

from engine.values.rules import Edition, Rules

# A correction that has no switch in `Edition`, or that is missing here, is overruled by the stored events instead.
LATER_FEATURES = (
    "ignores_odd_lots",
    "halt_replaces_timed_stops",
    "follows_the_reopening_elsewhere",
    "takes_nothing_after_level_3",
    "autofills_after_auctions",
    "tiers_by_the_plan",
    "random_etp_ipo",
    "routes_market_orders_at_bands",
)


class _Released2026(int):
    """It stands in for an `Edition`, since an enum with members can have no subclass."""

    def __getattr__(self, feature: str) -> object:
        return False if feature in LATER_FEATURES else getattr(Edition.Y2026, feature)


def as_released(rules: Rules) -> Rules:
    """Rules for a rerun only. They must never be stored."""
    if rules.edition is not Edition.Y2026:
        return rules
    return replace(rules, edition=cast(Edition, _Released2026(rules.edition)))
