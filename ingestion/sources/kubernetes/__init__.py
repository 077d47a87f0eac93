"""What the pods of a Kubernetes cluster hold, hour by hour, from Prometheus or from the poller's snapshots."""
