"""An engine's state as a journal would have it: a snapshot, with each record of changes laid over it."""

from msgspec import msgpack

from engine.snapshot import ChangeCollector, EngineChanges, EngineState, capture, fold, restore


def as_stored(value, kind):
    return msgpack.decode(msgpack.encode(value), type=kind)


def copied(engine):
    return restore(as_stored(capture(engine), EngineState))


class StoredState:
    def __init__(self, engine):
        self.engine, self.state = engine, as_stored(capture(engine), EngineState)
        self._collector = ChangeCollector(engine)
        engine.ledger.touched.clear()

    def commit(self):
        """The folded state must equal the engine's own, in every field."""
        fold(self.state, as_stored(self._collector.collect(), EngineChanges))
        self._collector.clear()
        self.engine.ledger.touched.clear()
        assert self.state == capture(self.engine)
        assert list(self.state.securities) == list(self.engine.securities)
        finished = (order for ids in self.state.retired.values() for order in ids.values() if order is not None)
        assert self.engine.ledger.finished == {order.id: order for order in finished}
