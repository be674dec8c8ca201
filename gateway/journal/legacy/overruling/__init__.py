"""Letting the stored events of formats 1 and 2 overrule a rerun under rules that have since changed."""
