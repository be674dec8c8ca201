"""Routes for the status, the clock and a reset."""

from bzxsim import api, routes
from engine.values.reasons import Refusal
from engine.values.schedule import HOUR, SECOND
from gateway.control import views
from gateway.control.routing import handles
from gateway.errors import UserError
from gateway.exchange import Exchange
from gateway.settings.toml import keyword, parse_time
from gateway.settings.trading_days import eastern, next_trading_date, since_midnight, trading_day, wall_time, why_closed

MAX_JUMP_DAYS, MAX_JUMP_DAYS_WITH_MARKET = 366, 7
_ONLY_THE_WALL = "market time follows the wall clock, so {}; that needs an exchange with --clock simulated"


@handles(routes.STATUS)
def status(exchange: Exchange) -> api.Status:
    """The market's date, time, speed, rules and addresses."""
    return views.status(exchange)


@handles(routes.MOVE_CLOCK)
async def move_clock(exchange: Exchange, body: api.ClockChange) -> api.Status:
    """Jump forward or change speed. Everything due up to and including that time happens."""
    if exchange.clock.follows_the_wall and body not in (api.ClockChange(by=0), api.ClockChange()):
        raise Refusal(_ONLY_THE_WALL.format("it cannot jump, pause or change its speed"))
    async with exchange.clock.lock:
        if (target := _jump_target(exchange, body)) == exchange.market.now:
            await exchange.clock.settle()
        elif target is not None:
            await exchange.clock.jump(target)
        if body.speed is not None:
            await exchange.queue.run(exchange.clock.set_speed(body.speed))
    return views.status(exchange)


def _jump_target(exchange: Exchange, change: api.ClockChange) -> int | None:
    market, schedule, edition = exchange.market, exchange.settings.schedule, exchange.market.rules.edition
    if change.to is not None and change.by is None:
        day = trading_day(change.date or market.day.date, schedule, edition)
        target = day.midnight + since_midnight(parse_time(change.to))
    elif change.by is not None and change.to is None and change.date is None:
        target = market.now + round(change.by * SECOND)
        if change.by and why_closed(date := eastern(target).date()):
            target = trading_day(next_trading_date(date), schedule, edition).first
    elif change.speed is not None and change == api.ClockChange(speed=change.speed):
        return None
    else:
        raise UserError('give one of "to" (with an optional "date") and "by", or a "speed"')
    if target < market.now:
        now = eastern(market.now).replace(tzinfo=None)
        raise UserError(f"the clock never goes backward: it is {now}; give a later date, or reset the exchange")
    days = MAX_JUMP_DAYS_WITH_MARKET if exchange.has_market else MAX_JUMP_DAYS
    if target - market.now > (days * 24 + 12) * HOUR:
        raise UserError(f"one jump covers at most {days} days; start the exchange with --date instead")
    return target


@handles(routes.RESET)
async def reset(exchange: Exchange, body: api.Reset) -> api.Status:
    """A clean exchange, as at start: no orders, sessions, sequence numbers or faults."""
    if body.start is None:
        await exchange.reset(None)
    elif keyword(body.start) == "now":
        await exchange.reset(eastern(wall_time()).time())
    elif exchange.clock.follows_the_wall:
        raise Refusal(_ONLY_THE_WALL.format("a reset cannot choose its start"))
    else:
        await exchange.reset(parse_time(body.start))
    return views.status(exchange)
