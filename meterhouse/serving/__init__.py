"""What the HTTP API reads and writes, without the HTTP."""
