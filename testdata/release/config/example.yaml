# Settings of xfer and xferd. Every key is optional: with no file at all, xfer uses local:.
# Copy this file to ~/.config/xfer/config.yaml, or to $XFER_HOME/config.yaml, and keep what you need.
# A relative path starts in the folder of this file.

# Where the history and the built-in host's files are kept.
#data_dir: /var/lib/xfer

# The host to use without --host: a name from below, or a URL.
default_host: "local:"

hosts:
  # xferd host on another machine.
  prod:
    url: tls://files.example.org:4001
    ca: site-ca.pem                  # trust this authority in place of the system's
    user: PAYROLL
    password_file: prod.pass         # its first line; or XFER_PASSWORD, or a prompt
    codepage: 838

  # Several lines to one host. A transfer takes a free one.
  hydra:
    user: ALICE
    password_command: [pass, show, hosts/hydra]   # run with no shell
    baud: 19200                      # options here apply to every port
    processor: 1                     # use only this processor's ports
    ports:
      - {processor: 1, number: 1, cuu: 0A0, url: "serial:///dev/ttyUSB0"}
      - {processor: 1, number: 2, cuu: 0A1, url: "serial:///dev/ttyUSB1?baud=9600"}
      - {processor: 2, number: 1, cuu: 0B0, url: "rfc2217://terminals.example.org:2001"}

  # A mainframe, through a 3278 and IND$FILE.
  mvs:
    url: tn3270s://mvs.example.org   # port 992; tn3270:// is port 23
    system: tso                      # or cms, or cics
    model: 4
    lu: TCP00101,TCP00102            # the first that is free
    takeover: false                  # true takes the session of a user who is logged on already
    user: PAYROLL
    password_file: mvs.pass
    codepage: 838
    script:                          # only where the built-in logon is not enough
      before_logon:
        - expect: APPLICATION
        - send: L TSO                # Enter follows, unless the text ends with a key such as %F03
      cues:
        - {when: ENTER ACCOUNT NUMBER, send: "4711"}
        - {when: CLOSED FOR BACKUP, fail: busy}

  # A host with a dialogue of its own, which translates text itself.
  legacy:
    url: serial:COM3
    user: OPER
    mode: classic
    crc: printed                     # or ccitt
    wire: kaset                      # the PC code in which text travels
    retries: 10
    timeout: 5s
    script:
      logon:
        - send: ""                   # a bare CR
        - expect: "USERID:"
        - send: "{user}"
        - expect: "PASSWORD:"
        - send: "{password}"
        - expect: "READY;"
          fail: [HFT004E]
          timeout: 30s
      upload:
        - send: "UPLOAD {name} ({mode} RECFM {recfm} LRECL {lrecl} CODE KU"
      after_upload: &outcome         # wait for the word of success: a prompt follows a failure too
        - expect: HFT000I
          fail: [HFT001E, HFT002E, HFT003E, HFT028E]
        - expect: "READY;"
      download:
        - send: "DOWNLOAD {name} ({mode} CODE KU"
      after_download: *outcome
      logoff:
        - send: LOGOFF

# A site's own translation, as two files of 256 bytes. The name then serves as a code page.
#code_tables:
#  SITE:
#    upload: tables/site.up          # PC code to host
#    download: tables/site.down      # host to PC code
#    encoding: tis-620               # the PC code

# The built-in host.
server:
  max_record: 32760
  retries: 10
  timeout: 5s
  ports:                             # the lines that xferd host serves without --listen
    - {processor: 1, number: 1, cuu: 0A0, url: "tcp://127.0.0.1:4001"}
