# docs/operations.md says what to do about each.
groups:
  - name: barkeep
    rules:
      - alert: BarkeepApiDown
        expr: absent(up{job="barkeep-api"} == 1)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No API process answers, so the state of the data is unknown."

      - alert: BarkeepTargetDown
        expr: up{job=~"barkeep-.+"} == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: BarkeepServerDown
        expr: min by (check) (barkeep_check_ok{check=~"database|temporal"}) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The {{ $labels.check }} check fails, so nothing is fetched."

      - alert: BarkeepDegraded
        expr: min by (check) (barkeep_check_ok{check=~"cache|alerts"}) == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.check }} check fails."

      - alert: BarkeepNoWorker
        expr: max(barkeep_workers) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No worker is running."

      - alert: BarkeepDataStale
        expr: max(barkeep_stale_symbols) > 0
        for: 30m
        labels: { severity: critical }
        annotations:
          summary: "Symbols that lack a session that is due: {{ $value }}."

      - alert: BarkeepCriticalFindings
        expr: max(barkeep_open_findings{severity="critical"}) > 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "Open critical findings: {{ $value }}."

      - alert: BarkeepBreakerOpen
        expr: max by (provider) (barkeep_provider_breaker_state) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The breaker for {{ $labels.provider }} has not closed."

      - alert: BarkeepProviderErrors
        expr: |
          sum by (provider) (rate(barkeep_provider_requests_total{outcome=~"server_error|network"}[15m]))
          / sum by (provider) (rate(barkeep_provider_requests_total[15m])) > 0.25
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Over a quarter of the requests to {{ $labels.provider }} fail."

      - alert: BarkeepThrottled
        expr: sum by (provider) (increase(barkeep_provider_requests_total{outcome="throttled"}[30m])) > 3
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.provider }} keeps answering 429."

      - alert: BarkeepStreamDown
        expr: min by (stream) (barkeep_stream_ok) == 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.stream }} stream is down or owes minutes."

      - alert: BarkeepSlowWrites
        expr: |
          sum(rate(barkeep_write_duration_seconds_sum[15m]))
          / sum(rate(barkeep_write_duration_seconds_count[15m])) > 15
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A batch takes over 15 seconds to commit."

      - alert: BarkeepWorkflowTasksFailing
        expr: sum by (workflow_type) (rate(temporal_workflow_task_execution_failed_total[15m])) > 0
        for: 20m
        labels: { severity: critical }
        annotations:
          summary: "Workers cannot advance a {{ $labels.workflow_type }} run."
