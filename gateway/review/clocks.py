"""Whether a request left after a message had come, judged by two clocks that need not agree."""

from gateway.review.message import SECOND, Message

_LONGEST_TRIP = SECOND // 10  # the most that is allowed for a message's way to the client
_TRIPS_TO_TRUST = 20


class Clocks:
    """No answer leaves before its request, so each pair bounds how far the client's clock is from the other side's."""

    def __init__(self) -> None:
        self._ahead = 0  # the client's clock is ahead by at least this
        self._behind = 0  # or it is behind by at least this
        self._quickest = _LONGEST_TRIP
        self._trips = 0

    def client_asked(self, request: Message, answer: Message) -> None:
        trip = answer.sent - request.sent
        self._ahead = max(self._ahead, -trip - answer.blur)
        self._quickest = max(0, min(self._quickest, trip - request.blur))
        self._trips += 1

    def client_answered(self, question: Message, answer: Message) -> None:
        self._behind = max(self._behind, question.sent - answer.sent - answer.blur)

    def lag(self, request: Message, message: Message) -> int:
        """How long after a message could have reached the client its request left. Less than 0 is before."""
        if self._ahead:  # the skew hides how long a trip takes
            allowance = self._ahead + min(self._ahead, _LONGEST_TRIP)
        elif self._behind:
            allowance = -self._behind
        else:
            allowance = self._quickest if self._trips >= _TRIPS_TO_TRUST else 0
        return request.sent + request.blur - allowance - message.sent

    def follows(self, request: Message, message: Message) -> bool:
        """Whether a request came after a message, and the two did not cross on the wire."""
        return request.turn > message.turn and self.lag(request, message) >= 0
