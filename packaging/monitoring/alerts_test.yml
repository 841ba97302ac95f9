# Run with: promtool test rules alerts_test.yml
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'xfer_schedule_late_seconds{host="prod",schedule="payroll",instance="a"}', values: 0+60x90}
      - {series: 'xfer_schedule_late_seconds{host="prod",schedule="payroll",instance="b"}', values: 0+60x90}
      - {series: 'xfer_schedule_late_seconds{host="prod",schedule="prompt",instance="a"}', values: 0 60 120 0x87}
      - {series: 'xfer_step_failed{host="prod",schedule="payroll",step="2-submit"}', values: 0x9 1x80}
      - {series: 'xfer_step_outcome_unknown{host="prod",schedule="payroll",step="2-submit"}', values: 0x9 1x9 0x70}
      - {series: 'xfer_step_waiting_seconds{host="prod",schedule="stock",step="3-download"}', values: 0+60x90}
      - {series: 'xfer_host_paused{host="prod"}', values: 0x5 1x85}
      - {series: 'xfer_host_paused{host="test"}', values: 1x5 0x85}
      - {series: 'xfer_naks_total{host="bad",way="sent"}', values: 0+10x90}
      - {series: 'xfer_blocks_total{host="bad",direction="download"}', values: 0+100x90}
      - {series: 'xfer_naks_total{host="busy",way="sent"}', values: 0+10x90}
      - {series: 'xfer_blocks_total{host="busy",direction="download"}', values: 0+1000x90}
      - {series: 'xfer_naks_total{host="idle",way="sent"}', values: 0x20 3x70}
      - {series: 'xfer_blocks_total{host="idle",direction="download"}', values: 0x20 9x70}
      - {series: 'xfer_corrected_bytes_total{host="bad"}', values: 0+20x90}
      - {series: 'xfer_bytes_total{host="bad",direction="download"}', values: 0+10000x90}
      - {series: 'xfer_corrected_bytes_total{host="busy"}', values: 0+20x90}
      - {series: 'xfer_bytes_total{host="busy",direction="download"}', values: 0+100000x90}
      - {series: 'xfer_jobs{host="prod",state="failed"}', values: 3x10 4x80}
      - {series: 'xfer_jobs{host="pruned",state="failed"}', values: 3x10 2x80}
      - {series: 'xfer_jobs{host="pruned",state="done"}', values: 0+1x90}
      - {series: 'xfer_jobs{host="tcp://new:1",state="failed"}', values: _x15 1x75}
      - {series: 'xfer_watch_failing{watch="members"}', values: 1x90}
      - {series: 'xfer_queue_up{instance="a"}', values: 1x60 0x30}
      - {series: 'xfer_queue_up{instance="b"}', values: 1x10 stale}
    alert_rule_test:
      - {eval_time: 5m, alertname: XferStepUnknown}
      - eval_time: 15m
        alertname: XferStepUnknown
        exp_alerts:
          - exp_labels: {severity: page, host: prod, schedule: payroll, step: 2-submit}
            exp_annotations: {summary: "It is not known whether step 2-submit of payroll took effect; find out, then repeat or skip it"}
      - {eval_time: 15m, alertname: XferStepFailed}
      - eval_time: 25m
        alertname: XferStepFailed
        exp_alerts:
          - exp_labels: {severity: ticket, host: prod, schedule: payroll, step: 2-submit}
            exp_annotations: {summary: "payroll has failed at step 2-submit; see xfer jobs --schedule payroll"}
      - {eval_time: 59m, alertname: XferStepWaiting}
      - eval_time: 62m
        alertname: XferStepWaiting
        exp_alerts:
          - exp_labels: {severity: ticket, host: prod, schedule: stock, step: 3-download}
            exp_annotations: {summary: "stock has stood at step 3-download for over an hour"}
      - {eval_time: 59m, alertname: XferScheduleLate}
      - eval_time: 62m
        alertname: XferScheduleLate
        exp_alerts:
          - exp_labels: {severity: page, host: prod, schedule: payroll}
            exp_annotations: {summary: "payroll on prod is over an hour late; see xfer jobs --schedule payroll"}
      - {eval_time: 12m, alertname: XferHostPaused}
      - eval_time: 20m
        alertname: XferHostPaused
        exp_alerts:
          - exp_labels: {severity: ticket, host: prod}
            exp_annotations: {summary: "prod is paused; check its password, then run xfer jobs resume prod"}
      - eval_time: 40m
        alertname: XferLineNoisy
        exp_alerts:
          - exp_labels: {severity: ticket, host: bad}
            exp_annotations: {summary: "Over 5% of the blocks to and from bad arrive damaged"}
      - eval_time: 40m
        alertname: XferLineDecaying
        exp_alerts:
          - exp_labels: {severity: ticket, host: bad}
            exp_annotations: {summary: "Over 1 byte in 1,000 to and from bad needs correcting"}
      - eval_time: 40m
        alertname: XferWatchFailing
        exp_alerts:
          - exp_labels: {severity: ticket, watch: members}
            exp_annotations: {summary: "The watch members cannot serve its folder"}
      - {eval_time: 9m, alertname: XferJobFailed}
      - eval_time: 12m
        alertname: XferJobFailed
        exp_alerts:
          - exp_labels: {severity: ticket, host: prod}
            exp_annotations: {summary: "A job for prod has failed for good; see xfer jobs --state failed"}
      - eval_time: 16m
        alertname: XferJobFailed
        exp_alerts:
          - exp_labels: {severity: ticket, host: prod}
            exp_annotations: {summary: "A job for prod has failed for good; see xfer jobs --state failed"}
          - exp_labels: {severity: ticket, host: "tcp://new:1"}
            exp_annotations: {summary: "A job for tcp://new:1 has failed for good; see xfer jobs --state failed"}
      - {eval_time: 80m, alertname: XferJobFailed}
      - {eval_time: 50m, alertname: XferDown}
      - eval_time: 80m
        alertname: XferDown
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "No xferd is running with a queue that answers"}
