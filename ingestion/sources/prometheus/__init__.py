"""Counters and gauges as raw samples. Differences and replicas are left to the readings."""
