# Prometheus rules for xferd. Gauges come from the shared queue, so each takes the max over the nodes.
groups:
  - name: xfer
    rules:
      - alert: XferScheduleLate
        # Raise this for a schedule whose file may come later, or takes longer to move.
        expr: max by (host, schedule) (xfer_schedule_late_seconds) > 3600
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.schedule }} on {{ $labels.host }} is over an hour late; see xfer jobs --schedule {{ $labels.schedule }}"

      - alert: XferStepUnknown
        expr: max by (host, schedule, step) (xfer_step_outcome_unknown) == 1
        labels: {severity: page}
        annotations:
          summary: "It is not known whether step {{ $labels.step }} of {{ $labels.schedule }} took effect; find out, then repeat or skip it"

      - alert: XferStepFailed
        expr: max by (host, schedule, step) (xfer_step_failed - xfer_step_outcome_unknown) == 1
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.schedule }} has failed at step {{ $labels.step }}; see xfer jobs --schedule {{ $labels.schedule }}"

      - alert: XferStepWaiting
        # Raise this with the one for a late schedule.
        expr: max by (host, schedule, step) (xfer_step_waiting_seconds) > 3600
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.schedule }} has stood at step {{ $labels.step }} for over an hour"

      - alert: XferHostPaused
        expr: max by (host) (xfer_host_paused) == 1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.host }} is paused; check its password, then run xfer jobs resume {{ $labels.host }}"

      - alert: XferLineNoisy
        # The floor keeps a few faults in one small file from counting.
        expr: >
          sum by (host) (increase(xfer_naks_total[30m])) > 0.05 * sum by (host) (increase(xfer_blocks_total[30m]))
          and sum by (host) (increase(xfer_naks_total[30m])) > 20
        labels: {severity: ticket}
        annotations:
          summary: "Over 5% of the blocks to and from {{ $labels.host }} arrive damaged"

      - alert: XferLineDecaying
        # Error correction hides a bad line from the NAKs until it is very bad.
        expr: >
          sum by (host) (increase(xfer_corrected_bytes_total[30m])) > 0.001 * sum by (host) (increase(xfer_bytes_total[30m]))
          and sum by (host) (increase(xfer_corrected_bytes_total[30m])) > 100
        labels: {severity: ticket}
        annotations:
          summary: "Over 1 byte in 1,000 to and from {{ $labels.host }} needs correcting"

      - alert: XferWatchFailing
        expr: max by (watch) (xfer_watch_failing) == 1
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "The watch {{ $labels.watch }} cannot serve its folder"

      - alert: XferJobFailed
        # A queued or watched file has no schedule to be late for, and is not tried again unasked.
        # A host that is given by its URL has no series before its first job, so one that is younger than the daemon's counts too.
        expr: >
          max by (host) (xfer_jobs{state="failed"} - min_over_time(xfer_jobs{state="failed"}[1h])) > 0
          or (
            max by (host) (xfer_jobs{state="failed"}) > 0
            unless max by (host) (xfer_jobs{state="failed"} offset 1h)
            unless max by (host) (count_over_time(xfer_jobs{state="failed"}[1h])) >= scalar(max(sum_over_time(xfer_queue_up[1h])))
          )
        labels: {severity: ticket}
        annotations:
          summary: "A job for {{ $labels.host }} has failed for good; see xfer jobs --state failed"

      - alert: XferDown
        # With no daemon there is no figure to say that a schedule is late.
        expr: absent(xfer_queue_up == 1)
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "No xferd is running with a queue that answers"
