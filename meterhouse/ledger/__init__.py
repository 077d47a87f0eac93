"""The append-only record of what was issued, under which terms, and by whom."""
