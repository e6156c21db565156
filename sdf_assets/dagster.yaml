# Dagster's settings for this home. sdfmon writes the file only if it is missing.
telemetry:
  enabled: false

nux:
  enabled: false

# The stock SQLite event log would take far longer than the mathematics.
event_log_storage:
  module: sdf_assets.defs.event_log
  class: BatchedSqliteEventLog
  config:
    base_dir:
      env: DAGSTER_HOME

# Capturing output would hide the progress bars. Runs log through the event log.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# At the default level the service would print a line for each partition.
python_logs:
  python_log_level: INFO

# A warehouse has one writer, so further runs of its home would only wait for the lock.
# The limits are for each home and each backfill, so that one market never holds up another.
run_queue:
  max_concurrent_runs: 40
  tag_concurrency_limits:
    - {key: sdfmon/home, value: {applyLimitPerUniqueValue: true}, limit: 2}
    - {key: dagster/backfill, value: {applyLimitPerUniqueValue: true}, limit: 2}

sensors: {use_threads: true, num_workers: 8}
schedules: {use_threads: true, num_workers: 8}

retention:
  sensor:
    purge_after_days:
      skipped: 2
      failure: 90
      success: 90
  schedule:
    purge_after_days: 90
