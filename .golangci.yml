version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - misspell
    - nilerr
    - nolintlint
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # The layers of docs/architecture.md. Each may import only the packages of ours that it lists.
      rules:
        base: &layer
          list-mode: lax
          files: ["**/internal/{fault,meter,trace,safefile,version,part,linesim,cms,codepage}/**", "!$test"]
          allow: [xfer/internal/fault]
          deny: [{pkg: xfer/, desc: "imports point down the layers of docs/architecture.md"}]
        config:
          <<: *layer
          files: ["**/config/*.go", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/codepage]
        data:
          <<: *layer
          files: ["**/internal/{record,layout,selection,dialogue}/**", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/codepage, xfer/internal/record, xfer/internal/layout,
            xfer/internal/selection]
        blocks:
          <<: *layer
          files: ["**/internal/proto/**", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/meter, xfer/internal/trace, xfer/internal/proto/]
        screens:
          <<: *layer
          files: ["**/internal/{line,tn3270,irma}/*.go", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/trace, xfer/config, xfer/internal/codepage, xfer/internal/line$,
            xfer/internal/tn3270]
        members:
          <<: *layer
          files: ["**/internal/{deck,rpg}/**", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/safefile, xfer/config, xfer/internal/codepage, xfer/internal/record,
            xfer/internal/layout, xfer/internal/irma, xfer/internal/tn3270, xfer/internal/deck/, xfer/internal/rpg/]
        runner:
          list-mode: lax
          files: ["**/internal/rpg/run/**", "!$test"]
          deny:
            - {pkg: xfer/internal/rpg/gen, desc: "the runner checks the generator, so they share nothing"}
            - {pkg: xfer/internal/rpg/task, desc: "the runner reads members, never the task"}
        transfer:
          <<: *layer
          files: ["**/internal/{transfer,history}/**", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/meter, xfer/internal/safefile, xfer/internal/codepage,
            xfer/internal/record, xfer/internal/layout, xfer/internal/selection, xfer/internal/transfer]
        host:
          <<: *layer
          files: ["**/internal/host/**", "!$test", "!**/*test/**"]
          allow: [xfer/internal/fault, xfer/internal/meter, xfer/internal/safefile, xfer/config, xfer/internal/codepage,
            xfer/internal/record, xfer/internal/selection, xfer/internal/cms, xfer/internal/line$,
            xfer/internal/proto, xfer/internal/dialogue, xfer/internal/part, xfer/internal/indfile/wire,
            xfer/internal/host]
        hydra:
          <<: *layer
          files: ["**/internal/hydra/**", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/meter, xfer/internal/trace, xfer/config, xfer/internal/codepage,
            xfer/internal/record, xfer/internal/selection, xfer/internal/cms, xfer/internal/proto,
            xfer/internal/dialogue, xfer/internal/part, xfer/internal/transfer]
        indfile:
          <<: *layer
          files: ["**/internal/indfile/**", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/meter, xfer/internal/trace, xfer/config, xfer/internal/codepage,
            xfer/internal/record, xfer/internal/cms, xfer/internal/tn3270, xfer/internal/irma, xfer/internal/indfile/,
            xfer/internal/transfer]
        terminal:
          <<: *layer
          files: ["**/internal/{term,menu,screenscript}/**", "!$test", "!**/*test/**"]
          allow: [xfer/internal/fault, xfer/internal/meter, xfer/internal/safefile, xfer/config, xfer/internal/codepage,
            xfer/internal/tn3270, xfer/internal/irma, xfer/internal/menu, xfer/internal/term/]
        service:
          <<: *layer
          files: ["**/internal/{jobs,daemon,metrics,web}/**", "!$test"]
          allow: [xfer/internal/fault, xfer/internal/meter, xfer/internal/safefile, xfer/internal/version, xfer/config,
            xfer/internal/codepage, xfer/internal/record, xfer/internal/layout, xfer/internal/selection,
            xfer/internal/rpg/gen, xfer/internal/rpg/task, xfer/internal/transfer, xfer/internal/history,
            xfer/internal/host$, xfer/internal/connect, xfer/internal/jobs, xfer/internal/metrics,
            xfer/internal/daemon]
    errcheck:
      exclude-functions:
        # Messages to a terminal: there is nowhere left to report their failure.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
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
