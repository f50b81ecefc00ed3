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
