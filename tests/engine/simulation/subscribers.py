"""What a subscriber makes of the events."""

from functools import cache

from bzxsim import prices
from bzxsim.wire import ascii_pitch, ids, pitch
from bzxsim.wire.depth_book import DepthBook
from feeds.market_data import MarketData
from feeds.stream import Stream
from tests.engine.harness import DAY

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
