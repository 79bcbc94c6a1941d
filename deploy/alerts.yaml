# Prometheus rules for servers that are scraped as the job "koopstream".
groups:
  - name: koopstream
    rules:
      - alert: KoopstreamDown
        expr: up{job="koopstream"} == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "{{ $labels.instance }} does not answer" }
      - alert: SamplesNotDurable
        expr: koopstream_ready == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "Samples are not becoming durable on {{ $labels.instance }}; its log says why" }
      - alert: SessionDamaged
        expr: koopstream_store_damaged_sessions > 0
        labels: { severity: page }
        annotations: { summary: "{{ $labels.instance }} has set damaged sessions aside" }
      - alert: RepairLostSessions
        expr: koopstream_store_lossy_repairs > 0
        labels: { severity: page }
        annotations: { summary: "A repair on {{ $labels.instance }} may have lost sessions; compare them with a backup" }
      - alert: StoreNearlyFull
        expr: koopstream_store_bytes / (koopstream_store_limit_bytes > 0) > 0.9
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The store of {{ $labels.instance }} is over 90% of its limit" }
      - alert: CallsRefusedForRoom
        expr: sum by (instance) (rate(grpc_server_handled_total{job="koopstream", grpc_code="ResourceExhausted"}[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} keeps refusing calls at one of its limits" }

  # Examples: put your own sessions and thresholds in these.
  - name: sessions
    rules:
      # A silent session leaves memory and its series ends, so this looks back a day.
      - alert: SessionSilent
        expr: time() - max by (session) (max_over_time(koopstream_session_last_sample_timestamp_seconds{session="bridge"}[1d])) > 600
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.session }} has had no sample for ten minutes" }
      - alert: DampingLow
        expr: koopstream_mode_damping_ratio{session="bridge", rank="1"} < 0.005
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The leading mode of {{ $labels.session }} is damped by less than 0.5%" }
