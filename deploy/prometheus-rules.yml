# Add this file to Prometheus's `rule_files`. docs/operations.md says what to do about each alert.
groups:
  - name: trendsmith
    rules:
      - alert: TrendsmithDown
        expr: absent(trendsmith_database_up)
        for: 1m
        annotations: {summary: No API process answers.}
      - alert: TrendsmithDatabaseDown
        expr: trendsmith_database_up == 0
        for: 1m
        annotations: {summary: Postgres does not answer.}
      - alert: TrendsmithBrokerDown
        expr: trendsmith_broker_up == 0
        for: 1m
        annotations: {summary: The broker does not answer.}
      - alert: TrendsmithNoWorkers
        expr: trendsmith_workers == 0
        for: 1m
        annotations: {summary: No worker is alive.}
      - alert: TrendsmithQueueSlow
        expr: trendsmith_oldest_shard_age_seconds > 900
        annotations: {summary: Work has waited for over 15 minutes.}
      - alert: TrendsmithSchedulesOverdue
        expr: trendsmith_schedules_overdue > 0
        for: 1m
        annotations: {summary: Schedules that are due do not fire.}
      - alert: TrendsmithSchedulesRefused
        expr: trendsmith_schedules_refused > 0
        annotations: {summary: The last run of a schedule could not start.}
      - alert: TrendsmithJobsFailing
        expr: sum by (instance) (increase(trendsmith_job_duration_seconds_count{status="failed"}[15m])) > 10
        annotations: {summary: Over ten jobs have failed in 15 minutes.}
      - alert: TrendsmithRequestsFailing
        expr: increase(trendsmith_http_requests_total{status="5xx"}[5m]) > 5
        annotations: {summary: Over five requests have failed in five minutes.}
      - alert: TrendsmithRequestsSlow
        expr: histogram_quantile(0.9, rate(trendsmith_http_request_duration_seconds_bucket{route="/v1/jobs/{job_id}"}[5m])) > 1
        for: 5m
        annotations: {summary: Reading a job takes over a second.}
      - alert: TrendsmithWebhooksPiling
        expr: trendsmith_webhooks_pending > 100
        for: 1h
        annotations: {summary: Over 100 messages have been waiting for an hour.}
      - alert: TrendsmithDiskFilling
        expr: trendsmith_disk_free_bytes < 2e9
        annotations: {summary: The embedded database has under 2 GB left.}
      - alert: TrendsmithDatabaseGrowing
        expr: delta(trendsmith_database_bytes[1h]) > 10e9
        annotations: {summary: The database has grown by over 10 GB in an hour.}
