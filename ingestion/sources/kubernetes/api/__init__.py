"""The poller: reads the Kubernetes API, and writes the samples that kube-state-metrics and cAdvisor would expose.

The `kubernetes` package takes most of a second to import, so it is imported only inside functions.
"""
