# The settings of xferd, which go in the same file as those of example.yaml.
# `xferd check` validates them; schedules.md, steps.md and watches.md in docs/reference explain them.

listen: 127.0.0.1:9327   # /metrics and /healthz
retention: 90d           # how long ended jobs are kept
stop_grace: 30s          # how long running transfers may go on after SIGTERM
log_format: text         # or json

# For several daemons. Without it the queue is SQLite, in the data folder.
# database: postgres://xfer@db.example.org/xfer
# node: alpha            # default: the machine's name

default_host: prod
hosts:
  prod:
    url: tls://hydra.example.org:4002
    user: PAYROLL
    password_file: /etc/xfer/prod.pass
    sessions: 1          # logons at once, over all daemons
    attempts: 20         # for passing faults
    backoff: 5s          # doubles after each, up to max_backoff
    max_backoff: 15m
    linger: 2s           # how long a logon waits for another job

# These follow every job. A schedule or a watch may have more.
after:
  - when: failure        # success (the default), failure or always
    webhook: https://alerts.example.org/xfer

schedules:
  - name: payroll
    cron: "30 2 * * *"   # also "0 9 LW * *", @daily, @every 10m
    timezone: Asia/Bangkok
    download: PAY.REPORT
    to: /srv/in/pay-{date}.txt
    deadline: 4h         # keep trying until 06:30 if the file is late
    after:
      - run: [/usr/local/bin/load-payroll, "{local}"]
        timeout: 10m

  - name: orders
    cron: "0 18 * * mon-fri"
    upload: /srv/out/orders-{date}.txt
    to: D{date:YYMMDD}.ORDERS
    recfm: F
    lrecl: 120

watches:
  - name: members
    folder: /srv/out
    pattern: "*.rpg"
    settle: 5s           # how long a file must stay unchanged
    sent: sent           # inside the folder, unless the path is absolute
    failed: failed
