"""Staged messages: what a user has a session send, whether or not it is true. The engine never hears of them."""
