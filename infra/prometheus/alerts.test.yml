# promtool test rules alerts.test.yml. In each test all is well for an hour, and then it is not.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - series: up{job="barkeep-api"}
        values: 1x59 0x60
    alert_rule_test:
      - { alertname: BarkeepApiDown, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepApiDown
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No API process answers, so the state of the data is unknown." }

  - interval: 1m
    input_series:
      - series: up{job="barkeep-worker",instance="a"}
        values: 1x59 0x60
    alert_rule_test:
      - { alertname: BarkeepTargetDown, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepTargetDown
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: warning, job: barkeep-worker, instance: a }
            exp_annotations: { summary: "a cannot be scraped." }

  - interval: 1m
    input_series:
      - series: barkeep_check_ok{check="database"}
        values: 1x59 0x60
      - series: barkeep_check_ok{check="cache"}
        values: 0x120
    alert_rule_test:
      - { alertname: BarkeepServerDown, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepServerDown
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: critical, check: database }
            exp_annotations: { summary: "The database check fails, so nothing is fetched." }

  - interval: 1m
    input_series:
      - series: barkeep_check_ok{check="alerts"}
        values: 1x59 0x60
    alert_rule_test:
      - { alertname: BarkeepDegraded, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepDegraded
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: warning, check: alerts }
            exp_annotations: { summary: "The alerts check fails." }

  - interval: 1m
    input_series:
      - series: barkeep_workers
        values: 2x59 0x60
    alert_rule_test:
      - { alertname: BarkeepNoWorker, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepNoWorker
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No worker is running." }

  - interval: 1m
    input_series:
      - series: barkeep_stale_symbols
        values: 0x59 3x60
    alert_rule_test:
      - { alertname: BarkeepDataStale, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepDataStale
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Symbols that lack a session that is due: 3." }

  - interval: 1m
    input_series:
      - series: barkeep_open_findings{severity="critical"}
        values: 0x59 3x60
      - series: barkeep_open_findings{severity="info"}
        values: 9x120
    alert_rule_test:
      - { alertname: BarkeepCriticalFindings, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepCriticalFindings
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Open critical findings: 3." }

  - interval: 1m
    input_series:
      - series: barkeep_provider_breaker_state{provider="polygon"}
        values: 0x59 2x1 1x58
    alert_rule_test:
      - { alertname: BarkeepBreakerOpen, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepBreakerOpen
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: warning, provider: polygon }
            exp_annotations: { summary: "The breaker for polygon has not closed." }

  - interval: 1m
    input_series:
      - series: barkeep_provider_requests_total{provider="polygon",outcome="ok"}
        values: 0+4x120
      - series: barkeep_provider_requests_total{provider="polygon",outcome="network"}
        values: 0x59 4+4x60
    alert_rule_test:
      - { alertname: BarkeepProviderErrors, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepProviderErrors
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: warning, provider: polygon }
            exp_annotations: { summary: "Over a quarter of the requests to polygon fail." }

  - interval: 1m
    input_series:
      - series: barkeep_provider_requests_total{provider="polygon",outcome="throttled"}
        values: 0x59 1+1x60
    alert_rule_test:
      - { alertname: BarkeepThrottled, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepThrottled
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: warning, provider: polygon }
            exp_annotations: { summary: "polygon keeps answering 429." }

  - interval: 1m
    input_series:
      - series: barkeep_stream_ok{stream="alpaca"}
        values: 1x59 0x60
    alert_rule_test:
      - { alertname: BarkeepStreamDown, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepStreamDown
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: warning, stream: alpaca }
            exp_annotations: { summary: "The alpaca stream is down or owes minutes." }

  - interval: 1m
    input_series:
      - series: barkeep_write_duration_seconds_sum
        values: 0+1x59 99+40x60
      - series: barkeep_write_duration_seconds_count
        values: 0+1x120
    alert_rule_test:
      - { alertname: BarkeepSlowWrites, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepSlowWrites
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A batch takes over 15 seconds to commit." }

  - interval: 1m
    input_series:
      - series: temporal_workflow_task_execution_failed_total{workflow_type="backfill"}
        values: 1x59 2+1x60
    alert_rule_test:
      - { alertname: BarkeepWorkflowTasksFailing, eval_time: 61m, exp_alerts: [] }
      - alertname: BarkeepWorkflowTasksFailing
        eval_time: 100m
        exp_alerts:
          - exp_labels: { severity: critical, workflow_type: backfill }
            exp_annotations: { summary: "Workers cannot advance a backfill run." }
