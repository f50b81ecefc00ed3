# Copied to HOME/dagster/ on first use. Edit the copy; it is never overwritten.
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

# Fails a run that never starts, which would hold the queue for ever.
run_monitoring:
  enabled: true
  poll_interval_seconds: 30

compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Added to the ordinary settings in HOME/dagster-cluster/dagster.yaml. The addresses stay in the environment.
storage:
  postgres:
    postgres_url:
      env: GRIDCLEAR_POSTGRES_URL

run_launcher:
  module: dagster_celery.launcher
  class: CeleryRunLauncher
  config:
    broker:
      env: GRIDCLEAR_REDIS_URL
    backend:
      env: GRIDCLEAR_REDIS_URL
    default_queue: dagster
    config_source:
      # A worker takes a run only when it is free to start it.
      worker_disable_prefetch: true
      worker_prefetch_multiplier: 1
