"""Batches of format 1, which hold no events. This describes release 0.1.0, so a change of rule never changes it."""
