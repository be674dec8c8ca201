"""Dialects as data: how one counterparty's FIX differs from the plain port's. `sessions.fix.dialect` applies them."""
