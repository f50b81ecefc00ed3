# Copied to HOME/dagster/ on first use. Edit the copy; once edited, it is never overwritten.
telemetry:
  enabled: false

nux:
  enabled: false

concurrency:
  runs:
    tag_concurrency_limits:
      # A day starts from the day before, so each scenario runs one day at a time, in the order asked.
      - key: gridclear/sequence
        value:
          applyLimitPerUniqueValue: true
        limit: 1
      - key: dagster/backfill
        value:
          applyLimitPerUniqueValue: true
        limit: 1

run_queue:
  dequeue_interval_seconds: 1

# No asset has an automation condition or a freshness policy, so their daemons would only poll.
auto_materialize:
  enabled: false
  use_sensors: false
freshness:
  enabled: false

# Fails a run that never starts, which would hold the queue for ever.
run_monitoring:
  enabled: true
  poll_interval_seconds: 30
  # 0 is no limit, as on a cluster, where a run waits its turn for a worker.
  start_timeout_seconds: 180

compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
