"""Collecting through a payment provider, whichever it is."""
