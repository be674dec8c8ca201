"""Applying a dialect: to what a client sends, and to what it is sent. `settings.dialects` has the data."""
