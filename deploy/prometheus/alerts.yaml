# Example rules. They expect the scrape jobs' names to contain "accession".
groups:
  - name: accession
    rules:
      - alert: AccessionDown
        expr: up{job=~".*accession.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: AccessionLostBytes
        expr: increase(accession_storage_losses_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: Storage lacks bytes that it had taken. Read the log, and run verify.

      - alert: AccessionDamagedTransfers
        expr: increase(accession_damaged_transfers_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: Bytes are damaged on their way to or from storage. They were sent again; check the network.

      - alert: AccessionStorageFailing
        expr: sum without (operation) (rate(accession_storage_failures_total[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Calls to storage keep failing. It may be full or unreachable.

      - alert: AccessionDatabaseFailing
        expr: sum without (operation) (rate(accession_database_failures_total[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Calls to the database keep failing.

      - alert: AccessionServerErrors
        expr: >-
          sum by (job, service) (rate(accession_http_requests_total{status=~"5.."}[5m]))
          / sum by (job, service) (rate(accession_http_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of requests get a 5xx.

      - alert: AccessionDatabaseSlow
        expr: >-
          histogram_quantile(0.99, sum by (job, le) (rate(accession_database_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Database calls take over a second. At five, uploads lose their leases.

      - alert: AccessionMemoryBudgetFull
        expr: avg_over_time(accession_memory_used_bytes[15m]) / accession_memory_budget_bytes > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Uploads wait for memory. Storage is slow, or there are too few replicas.

      - alert: AccessionHookBacklog
        expr: max by (job) (min_over_time(accession_hook_backlog[15m])) > 0
          and max by (job) (increase(accession_hook_failures_total[15m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The hook receiver does not acknowledge events. They are kept until it does.

      - alert: AccessionHooksSetAside
        expr: max by (job) (accession_hook_set_aside) > 0
        labels: {severity: warning}
        annotations:
          summary: Hook events have used up their tries. Run list-hooks, then replay-hooks or discard-hooks.

      - alert: AccessionCleanUpBehind
        expr: >-
          max by (job) (accession_uploads_overdue) > 0
          or max by (job) (rate(accession_chore_failures_total[5m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Expired uploads or deleted files are not being removed.
