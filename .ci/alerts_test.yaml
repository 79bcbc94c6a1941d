# On the instance "ill" every rule has its cause, and on "well" none has.
rule_files: [../deploy/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="koopstream", instance="ill"}', values: 0x20 }
      - { series: 'up{job="koopstream", instance="well"}', values: 1x20 }
      - { series: 'koopstream_ready{instance="ill"}', values: 0x20 }
      - { series: 'koopstream_ready{instance="well"}', values: 1x19 0 }
      - { series: 'koopstream_store_damaged_sessions{instance="ill"}', values: 1x20 }
      - { series: 'koopstream_store_damaged_sessions{instance="well"}', values: 0x20 }
      - { series: 'koopstream_store_bytes{instance="ill"}', values: 95x20 }
      - { series: 'koopstream_store_limit_bytes{instance="ill"}', values: 100x20 }
      - { series: 'koopstream_store_bytes{instance="well"}', values: 95x20 }
      - { series: 'koopstream_store_limit_bytes{instance="well"}', values: 0x20 }
      - { series: 'grpc_server_handled_total{job="koopstream", grpc_code="ResourceExhausted", instance="ill"}', values: 0+1x20 }
      - { series: 'grpc_server_handled_total{job="koopstream", grpc_code="ResourceExhausted", instance="well"}', values: 7x20 }
      - { series: 'koopstream_session_last_sample_timestamp_seconds{session="bridge", instance="ill"}', values: 60x5 stale }
      - { series: 'koopstream_mode_damping_ratio{session="bridge", rank="1", instance="ill"}', values: 0.001x20 }
      - { series: 'koopstream_mode_damping_ratio{session="bridge", rank="1", instance="well"}', values: 0.02x20 }
      - { series: 'koopstream_store_lossy_repairs{instance="ill"}', values: 1x20 }
      - { series: 'koopstream_store_lossy_repairs{instance="well"}', values: 0x20 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="KoopstreamDown", instance="ill"}', value: 1 }
          - { labels: '{alertname="SamplesNotDurable", instance="ill"}', value: 1 }
          - { labels: '{alertname="SessionDamaged", instance="ill"}', value: 1 }
          - { labels: '{alertname="RepairLostSessions", instance="ill"}', value: 1 }
          - { labels: '{alertname="StoreNearlyFull", instance="ill"}', value: 1 }
          - { labels: '{alertname="CallsRefusedForRoom", instance="ill"}', value: 1 }
          - { labels: '{alertname="SessionSilent"}', value: 1 }
          - { labels: '{alertname="DampingLow", instance="ill"}', value: 1 }
