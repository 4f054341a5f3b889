# Alerts on tsad itself, for a Prometheus that scrapes its /metrics as the job "tsad".
groups:
  - name: tsad
    rules:
      - alert: TsadDown
        expr: up{job="tsad"} == 0 or absent(up{job="tsad"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: tsad does not answer, so nothing is being watched.
      - alert: TsadMonitorStalled
        expr: time() - tsad_monitor_last_poll_timestamp_seconds > clamp_max(5 * tsad_monitor_step_seconds, 1800)
        for: 30m
        labels: { severity: critical }
        annotations:
          summary: "The monitor {{ $labels.monitor }} has had no good poll. GET /monitors says why."
      - alert: TsadMonitorSlow
        expr: tsad_monitor_poll_seconds > 0.8 * tsad_monitor_step_seconds
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The polls of {{ $labels.monitor }} take most of a step. Give a longer step, or fewer series."
      - alert: TsadSinkFailing
        expr: tsad_monitor_sinks_failing > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "A sink of {{ $labels.monitor }} is failing, so alerts may not arrive. GET /monitors says why."
      - alert: TsadReloadFailed
        expr: tsad_last_reload_successful == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A changed config is wrong, and the old monitors are still running. The log says why.
