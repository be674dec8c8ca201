"""Scenarios, certification, and reading recorded traffic."""
