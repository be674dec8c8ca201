"""A reader of TOP written from its specification, and what a reader of the depth feed expects of TOP and Last Sale."""

from collections import Counter

from bzxsim.prices import to_units
from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook

EMPTY = (0, 0), (0, 0)
# The letters for a bid, an ask, both and a trade; the widths of a symbol, a price, a size and a volume.
FORMS = {"bauv": (4, 5, 5, 7), "BAUV": (6, 10, 6, 9), "EeFf": (8, 10, 6, 9)}


def cut(line, *widths):
    assert len(line) == 1 + sum(widths), line
    starts = [1 + sum(widths[:n]) for n in range(len(widths))]
    return [line[start : start + width] for start, width in zip(starts, widths, strict=True)]


class TopReader:
    """It fails on a line that is malformed, in the wrong form, or that says nothing new."""

    def __init__(self):
        self.quotes, self.volumes, self.statuses, self.updates = {}, {}, {}, []
        self.second = self.millisecond = None

    def hear(self, data):
        lines = data.decode().split("\n")
        assert lines.pop() == ""
        for line, following in zip(lines, [*lines[1:], ""][: len(lines)], strict=True):
            if line[0] == "T":
                assert following[0] == "M"
                self.second, self.millisecond = int(*cut(line, 5)), None
            elif line[0] == "M":
                assert following[0] not in "TM" and int(*cut(line, 3)) != self.millisecond
                self.millisecond = int(line[1:])
            elif line[0] == "t":
                symbol, status, reserved = cut(line, 8, 2, 2)
                assert reserved == "  " and self.statuses.get(symbol.strip()) != status
                self.statuses[symbol.strip()] = status
            elif line[0] == "s":
                _, symbol, *figures, status, _ = cut(line, 8, 8, 10, 6, 10, 6, 8, 10, 6, 9, 2, 2)
                bid, bid_size, ask, ask_size, *_, volume = map(int, figures)
                self.quotes[symbol.strip()] = (bid, bid_size), (ask, ask_size)
                self.volumes[symbol.strip()], self.statuses[symbol.strip()] = volume, status
            elif line[0] not in "CDHZ":
                self._update(line)
        return self

    def _update(self, line):
        ((letters, (symbol_width, price, size, volume)),) = (each for each in FORMS.items() if line[0] in each[0])
        kind = letters.index(line[0])
        symbol, *figures = cut(line, symbol_width, price, size, *[(), (), (price, size), (volume,)][kind])
        symbol, figures = symbol.strip(), list(map(int, figures))
        pairs = [(figures[n] * (100 if price == 5 else 1), figures[n + 1]) for n in range(0, len(figures) - 1, 2)]
        short = len(symbol) < 5 and all(p % 100 == 0 and p < 10**7 and s < 10**5 for p, s in pairs)
        short = short and (kind < 3 or figures[2] < 10**7)
        assert letters == ("bauv" if short else "BAUV" if len(symbol) < 7 else "EeFf"), line
        self.updates.append((self.second * 1000 + self.millisecond, symbol, kind == 3))
        if kind == 3:
            self.volumes[symbol] = figures[2]
            return
        quote = list(self.quotes.get(symbol, EMPTY))
        for side, pair in zip([(0,), (1,), (0, 1)][kind], pairs, strict=True):
            assert quote[side] != pair, line
            quote[side] = pair
        self.quotes[symbol] = tuple(quote)

    def state(self):
        quotes = {symbol: quote for symbol, quote in self.quotes.items() if quote != EMPTY}
        return quotes, {symbol: volume for symbol, volume in self.volumes.items() if volume}


class DepthReader:
    """It reads Multicast PITCH, and writes down the lines that Last Sale should have."""

    def __init__(self):
        self.book, self.last_sale, self.displayed = DepthBook(), [], set()
        self._standing, self._volumes, self._left_out = {}, Counter(), False

    def hear(self, message):
        time = f"{message.time_ns // 10**6:08d}"
        if isinstance(message, m.UnitClear):
            self.__init__()
        elif isinstance(message, m.AddOrder):
            self.displayed.add(message.symbol)
        elif isinstance(message, m.OrderExecuted | m.Trade):
            order = message if isinstance(message, m.Trade) else self.book.orders[message.order_id]
            name, price = message.execution_id, to_units(message.price or order.price)
            if name[0] != "R" and not (name.startswith("0ZZ") and self._left_out):  # routed; a correction
                self._standing[name] = order.symbol, message.shares
                self._volumes[order.symbol] += message.shares
                self.last_sale.append(f"{time}L{message.shares:08d}{order.symbol:<8}{price:010d}000{name}".encode())
        elif isinstance(message, m.TradeBreak):
            self._left_out = message.execution_id not in self._standing
            if not self._left_out:
                symbol, shares = self._standing.pop(message.execution_id)
                self._volumes[symbol] -= shares
                self.last_sale.append(f"{time}B000{message.execution_id}".encode())
        self.book.apply(message)

    def state(self):
        def best(symbol, side):
            price, shares = next(iter(self.book.levels(symbol, side)), (0, 0))
            return to_units(price), min(shares, 999_999)

        symbols = {order.symbol for order in self.book.orders.values()}
        return {symbol: (best(symbol, "B"), best(symbol, "S")) for symbol in symbols}, dict(+self._volumes)
