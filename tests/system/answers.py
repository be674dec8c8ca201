"""Whether each request of a FIX client was answered exactly once.

A client reuses its ids here, so each request has its own SenderLocationID (142), which answers send back as 143.
"""

from collections import Counter

# What answers each request, by MsgType and ExecType. A pending report is no answer, nor a fill.
ANSWERS = {
    "D": {("8", "0"), ("8", "8")},
    "F": {("8", "4"), ("9", None)},
    "G": {("8", "5"), ("8", "4"), ("9", None)},
    "H": {("8", "I")},
    "q": {("r", None)},
    "AF": {("8", "I")},
    "V": {("W", None), ("Y", None)},
}
# These end with their connection, and nothing is owed for them after it. One that was cut short counts as not received,
# so the exchange asks for it again, and answers it anew on the next connection.
OF_A_CONNECTION = ("AF", "V")


def count_answers(peer):
    """For each request, as its type and its token."""
    kinds = {fields[142]: kind for kind, fields in peer.sent if 142 in fields}
    counts = Counter(dict.fromkeys(((kind, token) for token, kind in kinds.items()), 0))
    for message in peer.by_number.values():
        kind = kinds.get(message.get(143))
        if kind and (message[35], message.get(150)) in ANSWERS[kind] and 97 not in message:
            counts[kind, message[143]] += message.get(912, "Y") == "Y"  # the last of a mass status
    return counts


def unanswered_inquiries(peer):
    """Those of its present connection."""
    since = max(at for at, (kind, _) in enumerate(peer.sent) if kind == "A")
    counts = count_answers(peer)
    return [(kind, f[142]) for kind, f in peer.sent[since:] if kind in OF_A_CONNECTION and not counts[kind, f[142]]]


def check_answered_once(peer):
    counts = count_answers(peer)
    wrong = {
        (kind, token): n
        for (kind, token), n in counts.items()
        if (n > 1 + peer.resent[token] if kind in OF_A_CONNECTION else n != 1)
    }
    assert (wrong, unanswered_inquiries(peer)) == ({}, [])
