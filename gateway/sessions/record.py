"""What the journal keeps of a session. Fields may be appended with defaults; none may move or go."""

from msgspec import Struct


class SessionRecord(Struct, array_like=True):
    id: str
    protocol: str
    name: str
    sub_id: str
    generation: int = 0  # how often its sequence numbers have been reset
    next_incoming: int = 1
    logged_on: bool = False
    begin_string: str = ""
    our_comp_id: str = ""
    our_sub_id: str = ""
    return_bitfields: dict[int, bytes] = {}
    appl_ver_id: str = ""  # over FIXT.1.1
    kept_tags: str | None = None  # those that its orders keep for a dialect to echo, or `*` if that has ever changed
    withheld: tuple[str, bytes] | None = None  # a report that waits for the next to overtake it, and its way in the log
