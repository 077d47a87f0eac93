"""The database that dbt builds in. It holds nothing that cannot be rebuilt."""
