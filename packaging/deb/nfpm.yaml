# Read by packaging/build, in a folder that holds the files of one platform.
name: xfer
version: ${VERSION}
version_schema: none
arch: ${GOARCH}
section: net
maintainer: The xfer project
description: |
  Moves files between PCs and IBM hosts, unattended
  xfer sends and fetches files over TN3270 with IND$FILE, or over a serial block protocol.
  xferd runs queued, scheduled and watched transfers, and has a built-in host.
depends: [passwd]
umask: 0o022
scripts: {postinstall: deb/postinstall, preremove: deb/preremove}
contents:
  - {src: xfer, dst: /usr/bin/xfer}
  - {src: xferd, dst: /usr/bin/xferd}
  - {src: deb/xferd.service, dst: /lib/systemd/system/xferd.service}
  - {src: deb/config.yaml, dst: /etc/xfer/config.yaml, type: config|noreplace, file_info: {mode: 0o640}}
  - {src: man, dst: /usr/share/man/man1}
  - {src: completions/bash, dst: /usr/share/bash-completion/completions}
  - {src: completions/zsh, dst: /usr/share/zsh/vendor-completions}
  - {src: completions/fish, dst: /usr/share/fish/vendor_completions.d}
  - {src: README.md, dst: /usr/share/doc/xfer/README.md}
  - {src: CONTRIBUTING.md, dst: /usr/share/doc/xfer/CONTRIBUTING.md}
  - {src: docs, dst: /usr/share/doc/xfer/docs, type: tree}
  - {src: examples, dst: /usr/share/doc/xfer/examples, type: tree}
  - {src: config, dst: /usr/share/doc/xfer/config, type: tree}
  - {src: packaging, dst: /usr/share/doc/xfer/packaging, type: tree}
