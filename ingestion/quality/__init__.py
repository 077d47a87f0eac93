"""Expectations over a daily profile of each source. The profile covers every record; the expectations see only it."""
