"""The lake: immutable Parquet parts, and the log of commits that makes them visible."""
