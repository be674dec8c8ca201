"""Conversations: scenarios in which we play a FIX log's other party, and `bzxsim from-log`, which writes them."""
