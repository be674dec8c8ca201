"""A background market that behaves as real ones do, and reacts to clients. docs/lifelike-market.md describes it."""
