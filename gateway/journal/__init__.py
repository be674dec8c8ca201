"""The journal: what is stored, where, and how a day is resumed from it. `docs/journal.md` has the format."""
