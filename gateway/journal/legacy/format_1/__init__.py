"""Batches of format 1, which hold no events. This describes the release of format 1, so a change of rule never changes it."""
