"""All that only journal formats 1 and 2 need. They store commands and their results, but not the state.

Such a journal is read once, when it is migrated. No later feature can be in one, so none is ever taught to this code.
"""
