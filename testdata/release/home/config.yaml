listen: 127.0.0.1:0
retention: 3650d
default_host: prod
hosts:
  prod: {url: "local:", user: alice, password_file: password, profile_password_files: {CLERKS: clerks.pass}}
  held: {url: "local:"}
schedules:
  - {name: yearly, cron: "0 0 1 1 *", timezone: Asia/Bangkok, download: THAI.txt, to: yearly.txt, deadline: 1h}
watches:
  - {name: drop, folder: drop, pattern: "*.txt"}
