"""Issued invoices and credit notes as PDF and JSON files."""
