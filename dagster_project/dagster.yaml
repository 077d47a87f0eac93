telemetry:
  enabled: false
nux:
  enabled: false
# Runs take turns under the workspace's lock. A limit here would count a killed run for ever, and stall the queue.
concurrency:
  runs:
    max_concurrent_runs: -1
# Capturing the terminal takes extra processes, which garble the progress line. Warnings and errors are events anyway.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
