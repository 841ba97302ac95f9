# The keys that the two examples leave out.
data_dir: /var/lib/xfer
database: postgres://xfer@db.example.org/xfer
node: alpha
code_tables:
  SITE: {upload: /etc/xfer/site.up, download: /etc/xfer/site.down, encoding: tis-620}
hosts:
  bare: {url: "serial:///dev/ttyS0", bits: 8, parity: even, stop: 2, dialogue: none}
  noisy: {url: "local:", noise: 0.001, user: ALICE, password_file: password, profile_password_files: {CLERKS: password}}
  secure: {url: "tls://files.example.org:4001", cert: /etc/xfer/me.pem, key: /etc/xfer/me.key}
  open: {url: "tn3270://vm.example.org", logon: none, indfile: {options: NOTRUNC}}
  mvs:
    url: tn3270://mvs.example.org
    system: tso
    transfer: cut
    buffer: 4096
    starttls: required
    submit: {command: "SUBMIT {name}", expect: SUBMITTED}
    script: {prompt: READY, after_logon: [{send: PROFILE NOPREFIX}]}
    indfile: {program: APVUFILE, put_options: A, get_options: B, text: crlf, rdw: true, lookup: false, blksize: 3120, space: "5,1", units: TRACKS}
deck:
  cards: ["// JOB {name}", "{source}", "{assignments}", "{data}"]
  class: B
  fortran: VFORTRAN
  cobol: DCOBOL
  units: {2: 5}
  reader: {address: 01C, cobol: UR-2540R-S}
  printer: {address: 01E}
  punch: {address: 01D}
  tape_cobol: UT-3420-S
  tape_addresses: [180, 181]
  number_data: false
schedules:
  - {name: text, cron: "@daily", host: mvs, node: alpha, upload: /srv/a.txt, mode: text, codepage: 037, encoding: utf-8,
     overflow: wrap, unmappable: substitute, append: true, verify: true}
  - {name: part, cron: "@daily", host: mvs, download: A.TXT, to: /srv/, line_end: crlf, records: 1-2, where: 'col(1,1) == "A"', columns: 1-5}
  - {name: fields, cron: "@daily", host: mvs, download: A.DAT, to: /srv/, layout: /srv/a.cpy, format: jsonl, redefine: [ALT], filler: true, rdw: true}
  - {name: shared, cron: "@daily", host: noisy, profile: CLERKS, upload: /srv/staff.txt}
watches:
  - {name: tasks, folder: /srv/tasks, pattern: "*.task", host: mvs, to: "SOURCE.RPG(*)", generate: true, after: [{run: [/bin/true]}]}
