"""The domain: settings, the catalog, accounts, the warehouse and the ledger."""
