telemetry:
  enabled: false
nux:
  enabled: false
# Runs take turns anyway, under the workspace's lock. This keeps the waiting ones in the queue.
concurrency:
  runs:
    max_concurrent_runs: 1
