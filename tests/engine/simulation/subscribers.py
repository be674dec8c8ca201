"""What a subscriber makes of the events."""

from functools import cache

from bzxsim import prices
from bzxsim.wire import Wire, ascii_pitch, ids, pitch
from bzxsim.wire.depth_book import DepthBook
from engine.events import DayStarted
from feeds.events import COMMAND_ENDED
from feeds.extra.last_sale import LastSale
from feeds.extra.top import Top
from feeds.market_data import MarketData
from feeds.stream import Stream
from gateway.journal.tables import Tables
from tests.engine.harness import DAY
from tests.feeds.top_model import DepthReader, TopReader

# Each resting order is read again after every command.
parse_id, to_units = cache(ids.parse_id), cache(prices.to_units)


class Subscribers:
    """Both depth feeds, encoded, decoded and rebuilt."""

    def __init__(self):
        self.data = MarketData((), lambda name: Stream(name, 0, None), DAY, 0, False)
        self.decoder, self.books = pitch.Decoder(), (DepthBook(), DepthBook())

    def hear(self, events):
        for event in events:
            self.data.handlers.get(type(event), lambda _: None)(event)
        feeds = (self.data.depth_udp[0], self.decoder.decode), (self.data.depth_tcp, ascii_pitch.decode)
        for book, (feed, decode) in zip(self.books, feeds, strict=True):
            for message in feed.writing.stream.pending:
                book.apply(decode(message))
            feed.writing.stream.commit()
            yield {
                parse_id(key): (add.side == "B", add.shares, to_units(add.price)) for key, add in book.orders.items()
            }


class TopSubscribers:
    """TOP and Last Sale, set against the depth feed after every command."""

    def __init__(self, wire=Wire.Y2016):
        self.data = data = MarketData((), lambda name: Stream(name, 0, None), DAY, 0, False, wire)
        self.top_feed, self.sale_feed = data.open_endless("top"), data.open_daily("last_sale", DAY, False)
        data.listen(Top(self.top_feed, Tables().tops, DAY.midnight, data.wire).handlers)
        data.listen(LastSale(self.sale_feed, DAY.midnight).handlers)
        self.decoder, self.depth, self.top = pitch.Decoder(), DepthReader(), TopReader()

    def check(self, events):
        """Returns what TOP has sent of one command's events."""
        for event in (*events, COMMAND_ENDED):
            self.data.handlers.get(type(event), lambda _: None)(event)
        depth, top = self.data.depth_udp[0].writing.stream, self.top_feed.writing.stream
        if not (depth.pending or top.pending):
            return b""
        for message in map(self.decoder.decode, depth.pending):
            self.depth.hear(message)
        if any(type(event) is DayStarted for event in events):
            self.top.volumes.clear()
            self.top.statuses.clear()
        self.top.updates.clear()
        self.top.hear(sent := b"".join(top.pending))
        depth.commit()
        top.commit()
        assert self.top.state() == self.depth.state()
        assert self.top.statuses == {name: x.status + x.reg_sho for name, x in self.depth.book.statuses.items()}
        assert self.sale_feed.writing.stream.pending == self.depth.last_sale
        if len({event.time for event in events}) == 1:
            assert len(set(self.top.updates)) == len(self.top.updates), "a symbol has one quote and one trade at most"
        return sent
