"""Stripe: metered usage, our own invoices, prepaid credit, and the payments that come back."""
