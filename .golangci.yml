version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - lll
    - misspell
    - nilerr
    - nolintlint
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # Imports point down the layers of docs/architecture.md. Tests and their helpers may reach up.
      rules:
        below-connect:
          files: ["**/internal/**", "!**/internal/{connect,daemon}/**", "!$test", "!**/*test/*.go"]
          deny: [{pkg: xfer/config}, {pkg: xfer/internal/connect}, {pkg: xfer/internal/daemon}]
        below-the-links:
          files: ["**/internal/{base,codepage,record,transfer,line,proto,irma,deck,rpg,term}/**", "!$test", "!**/*test/*.go"]
          deny: [{pkg: xfer/internal/hydra}, {pkg: xfer/internal/indfile}, {pkg: xfer/internal/ftp}, {pkg: xfer/internal/host}]
        data:
          files: ["**/internal/{codepage,record,transfer}/**", "!$test"]
          deny: [{pkg: xfer/internal/line}, {pkg: xfer/internal/proto}, {pkg: xfer/internal/irma}]
        base:
          list-mode: lax
          files: ["**/internal/base/**", "!$test"]
          allow: [xfer/internal/base/]
          deny: [{pkg: xfer/}]
        links:
          files: ["**/internal/{hydra,indfile,ftp}/**", "!$test"]
          deny: [{pkg: xfer/internal/host, desc: "a link treats the built-in host as any other"}]
        runner:
          files: ["**/internal/rpg/run/**", "!$test"]
          deny:
            - {pkg: xfer/internal/rpg/gen, desc: "the runner checks the generator, so they share nothing"}
            - {pkg: xfer/internal/rpg/task, desc: "the runner reads members, never the task"}
    errcheck:
      exclude-functions:
        # Messages to a terminal: there is nowhere left to report their failure.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    misspell: {ignore-rules: [arcive]} # the volume that z/OS lists for a data set on tape
    lll: {line-length: 140}
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Only a bare io.EOF ends a file. A failure that wraps one must not pass for it.
      - linters: [errorlint]
        source: '(==|!=|case) io\.EOF'

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
