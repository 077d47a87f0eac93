"""Alembic's migrations of the ledger. They run whenever a ledger is opened for writing."""
