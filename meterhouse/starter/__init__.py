"""Workspaces to start from: the one that `init` writes, and the demo."""
