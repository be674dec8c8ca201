"""The market dates from which the 2026 wire has changed."""

from datetime import date

FEE_AMOUNTS = date(2026, 2, 2)  # a fill has its AccessFee (9621)
NANOSECOND_ORIG_TIMES = date(2026, 3, 27)  # of a Trade Cancel/Correct
RTP_ORDERS = date(2026, 10, 9)  # TimeInForce P
PEGS_NEED_PRICES = date(2026, 12, 7)  # outside Regular Trading Hours
HOLD_EARLY_ORDERS_UNTIL = date(2026, 12, 7)  # that port setting
