"""Our moves, as scripts for the engine task. Each has been fitted, so the exchange should take it."""

from engine import commands as c
from engine.events import TradingState
from engine.values.terms import Side, Terms
from gateway.exchange import Exchange
from gateway.intake.requests import Script
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import Session
from gateway.staging.holds import rejection
from gateway.staging.messages.fix import FixComposer
from gateway.testbench.hunting.steps import Step
from gateway.testbench.hunting.truth import Order


def about_an_order(exchange: Exchange, session: Session, step: Step, order: Order) -> Script[None]:
    owner, name = order.terms.owner, order.terms.client_order_id
    match step.do:
        case "order" | "cancel" | "replace" | "answer":
            exchange.holds.release(order.waiting[0])
        case "pend":
            exchange.holds.pend(order.waiting[0])
        case "reject":
            exchange.holds.reject(order.waiting[0], *rejection(None, None))
        case "fill":
            yield c.Fill(owner, name, step.shares, step.units)
        case "cancel_unasked":
            yield c.CancelAll(owner, "cancelled by the exchange", client_order_id=name)
        case "reduce":
            yield c.Decline(owner, name, step.shares)
        case "break" | "correct":
            sides = exchange.history.trade(order.trades[step.fill - 1].execution.execution_id)
            yield c.AmendTrade(sides, step.units or None, restates=True)
        case "duplicate":
            assert isinstance(session, FixSession)
            fill = order.trades[step.fill - 1].message
            if step.poss_dup:
                session.emit(None, session.duplicate(fill))
            else:
                session.emit(session.streams[0], FixComposer(session).repeated(fill))


def about_a_symbol(exchange: Exchange, step: Step, order: Order | None) -> Script[None]:
    if step.do == "halt":
        yield c.Halt(step.symbol)
        return
    if exchange.market.symbol(step.symbol).state is TradingState.HALTED:
        yield c.Resume(step.symbol)
    if order is not None:
        side = Side.SELL if order.sign > 0 else Side.BUY
        yield Terms(API_OWNER, f"CONTRA{exchange.market.latest_id}", step.symbol, side, step.shares, order.limit)
    yield c.MoveAuction(step.symbol, None)
    yield c.CancelAll(API_OWNER, "the auction is over")


async def close_the_day(exchange: Exchange) -> None:
    async with exchange.clock.lock:
        await exchange.clock.jump(exchange.market.day.close)
