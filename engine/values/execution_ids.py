"""An execution id's range tells the kind of trade. Its place within the range counts all executions."""

ID_RANGE = 36**8
AUCTION_IDS = 12 * ID_RANGE
MARKET_CLOSE_IDS = 22 * ID_RANGE
ROUTED_IDS = 27 * ID_RANGE
CORRECTION_IDS = ID_RANGE - 36**6


def is_correction(match_id: int) -> bool:
    """Whether it is the id under which the feeds print a corrected trade again."""
    return CORRECTION_IDS <= match_id < ID_RANGE
