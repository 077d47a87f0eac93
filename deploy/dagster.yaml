telemetry:
  enabled: false
nux:
  enabled: false
storage:
  postgres:
    postgres_url: {env: DAGSTER_POSTGRES}
# Runs take turns under the workspace's lock. A limit here would count a killed run for ever, and stall the queue.
concurrency:
  runs:
    max_concurrent_runs: -1
# Each container would keep only its own. Warnings and errors are events anyway.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
retention:
  sensor:
    purge_after_days: 7
