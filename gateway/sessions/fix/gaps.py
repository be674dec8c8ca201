"""Messages that wait behind a gap in the client's numbers, and when to ask for the missing ones."""

_FIRST_WAIT_S, _LONGEST_WAIT_S = 2.0, 30.0


class Gap:
    def __init__(self) -> None:
        self.held: dict[int, bytes | None] = {}  # None has been handled out of turn
        self.size = 0  # in bytes
        self._asked_through = self._missing = 0
        self._waited_s, self._patience_s = 0.0, _FIRST_WAIT_S

    def hold(self, sequence: int, message: bytes | None) -> None:
        if sequence not in self.held:
            self.held[sequence] = message
            self.size += len(message or b"")

    def release(self, sequence: int) -> bytes | None:
        message = self.held.pop(sequence)
        self.size -= len(message or b"")
        return message

    def is_new(self, expected: int) -> bool:
        return self._asked_through < expected

    def asked(self, expected: int) -> None:
        self._asked_through, self._waited_s = min(self.held), 0.0
        self._patience_s = min(2 * self._patience_s, _LONGEST_WAIT_S) if expected == self._missing else _FIRST_WAIT_S
        self._missing = expected

    def is_overdue(self, expected: int, seconds: float) -> bool:
        """Whether to repeat a Resend Request. A client that is filling the gap, however slowly, is not asked again."""
        if expected != self._missing:
            self._missing, self._waited_s, self._patience_s = expected, 0.0, _FIRST_WAIT_S
        self._waited_s += seconds
        return self._waited_s > self._patience_s

    def skip_to(self, sequence: int) -> None:
        for number in [number for number in self.held if number < sequence]:
            self.release(number)

    def explain(self, expected: int) -> str:
        return (
            f"MsgSeqNum {expected} is missing, so no later message is answered; "
            "answer our Resend Request, or log on with ResetSeqNumFlag (141=Y)"
        )
