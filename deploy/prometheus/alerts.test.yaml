# For `promtool test rules`.
rule_files: [alerts.yaml]
tests:
  - name: a healthy service raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="accession"}', values: 1x60}
      - {series: 'accession_storage_losses_total{job="accession"}', values: 3x60}
      - {series: 'accession_storage_failures_total{job="accession",operation="write"}', values: 0x20 1x40}
      - {series: 'accession_http_requests_total{job="accession",service="tus",status="204"}', values: 0+100x60}
      - {series: 'accession_http_requests_total{job="accession",service="tus",status="503"}', values: 0+1x60}
      - {series: 'accession_hook_backlog{job="accession"}', values: 2x60}
      - {series: 'accession_hook_failures_total{job="accession"}', values: 0x60}
      - {series: 'accession_hook_set_aside{job="accession"}', values: 0x60}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 60m, exp_samples: []}

  - name: each fault raises its alert
    interval: 1m
    input_series:
      - {series: 'up{job="accession"}', values: 0x60}
      - {series: 'accession_storage_losses_total{job="accession"}', values: 0x55 1x5}
      - {series: 'accession_storage_failures_total{job="accession",operation="write"}', values: 0+1x60}
      - {series: 'accession_database_failures_total{job="accession",operation="acquire"}', values: 0+1x60}
      - {series: 'accession_http_requests_total{job="accession",service="tus",status="204"}', values: 0+100x60}
      - {series: 'accession_http_requests_total{job="accession",service="tus",status="503"}', values: 0+10x60}
      - {series: 'accession_database_seconds_bucket{job="accession",le="1.024"}', values: 0+90x60}
      - {series: 'accession_database_seconds_bucket{job="accession",le="+Inf"}', values: 0+100x60}
      - {series: 'accession_memory_used_bytes{job="accession"}', values: 95x60}
      - {series: 'accession_memory_budget_bytes{job="accession"}', values: 100x60}
      - {series: 'accession_hook_backlog{job="accession"}', values: 2x60}
      - {series: 'accession_hook_failures_total{job="accession"}', values: 0+4x60}
      - {series: 'accession_hook_set_aside{job="accession"}', values: 0x50 1x10}
      - {series: 'accession_uploads_overdue{job="accession",work="expiry"}', values: 7x60}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 60m
        exp_samples: [{labels: "{}", value: 10}]
