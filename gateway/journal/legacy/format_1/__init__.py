"""Batches of format 1, which hold no events. This describes its release, so no change of rule changes it."""
