version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    errcheck:
      # A failed write to a terminal or a buffer has no remedy.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    # Imports point one way. Each rule is a floor, from the lowest up, and allows what is below it.
    # Tests may reach upwards, to try a part inside the whole.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["${base-path}/internal/chart/**", "${base-path}/internal/disk/**", "${base-path}/internal/document/**", "${base-path}/internal/pki/**", "${base-path}/internal/show/**", "${base-path}/internal/steps/**", "${base-path}/internal/stream/**", "${base-path}/internal/window/**", "${base-path}/internal/testenv/**", "${base-path}/internal/textfile/**", "${base-path}/internal/api/rpc/**", "!$test"]
          deny: &upwards [{pkg: github.com/overhear-testbed/overhear, desc: imports point down; see docs/architecture.md}]
          allow:
            - github.com/overhear-testbed/overhear/internal/chart
            - github.com/overhear-testbed/overhear/internal/disk
            - github.com/overhear-testbed/overhear/internal/document
            - github.com/overhear-testbed/overhear/internal/pki
            - github.com/overhear-testbed/overhear/internal/show
            - github.com/overhear-testbed/overhear/internal/stream
            - github.com/overhear-testbed/overhear/internal/testenv
            - github.com/overhear-testbed/overhear/internal/textfile
            - github.com/overhear-testbed/overhear/internal/api/rpc
        mesh:
          list-mode: lax
          files: ["${base-path}/mesh/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/internal/textfile
            - github.com/overhear-testbed/overhear/mesh
        coding:
          list-mode: lax
          files: ["${base-path}/coding/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/coding
        drivers:
          list-mode: lax
          files: ["${base-path}/drivers/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/internal/chart
            - github.com/overhear-testbed/overhear/internal/disk
            - github.com/overhear-testbed/overhear/internal/document
            - github.com/overhear-testbed/overhear/internal/pki
            - github.com/overhear-testbed/overhear/internal/show
            - github.com/overhear-testbed/overhear/internal/stream
            - github.com/overhear-testbed/overhear/internal/testenv
            - github.com/overhear-testbed/overhear/internal/textfile
            - github.com/overhear-testbed/overhear/internal/api/rpc
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/drivers
        protocols:
          list-mode: lax
          files: ["${base-path}/agent/protocol/**", "!${base-path}/agent/protocol/conformance/**", "!${base-path}/agent/protocol/internal/prototest/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/internal/document$
            - github.com/overhear-testbed/overhear/internal/show
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/coding
            - github.com/overhear-testbed/overhear/drivers$
            - github.com/overhear-testbed/overhear/drivers/frame
            - github.com/overhear-testbed/overhear/agent/protocol
        run:
          list-mode: lax
          files: ["${base-path}/internal/run/**", "${base-path}/internal/api/*.go", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/internal/document$
            - github.com/overhear-testbed/overhear/internal/api/rpc
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/drivers
            - github.com/overhear-testbed/overhear/agent/protocol$
            - github.com/overhear-testbed/overhear/internal/run
        agent:
          list-mode: lax
          files: ["${base-path}/agent/**", "${base-path}/cmd/overhear-agent/**", "!${base-path}/agent/protocol/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/drivers
            - github.com/overhear-testbed/overhear/agent
            - github.com/overhear-testbed/overhear/internal/
            - github.com/overhear-testbed/overhear/cmd/overhear-agent
        emulator:
          list-mode: lax
          files: ["${base-path}/experiments/tally/**", "${base-path}/experiments/emulator/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/internal/stream
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/drivers
            - github.com/overhear-testbed/overhear/agent
            - github.com/overhear-testbed/overhear/internal/run
            - github.com/overhear-testbed/overhear/experiments/tally
        conformance:
          list-mode: lax
          files: ["${base-path}/agent/protocol/conformance/**", "${base-path}/agent/protocol/internal/prototest/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/internal/stream
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/drivers
            - github.com/overhear-testbed/overhear/agent
            - github.com/overhear-testbed/overhear/internal/run
            - github.com/overhear-testbed/overhear/experiments/emulator
        experiments:
          list-mode: lax
          files: ["${base-path}/experiments/**", "!${base-path}/experiments/tally/**", "!${base-path}/experiments/emulator/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/internal/chart
            - github.com/overhear-testbed/overhear/internal/disk
            - github.com/overhear-testbed/overhear/internal/document
            - github.com/overhear-testbed/overhear/internal/pki
            - github.com/overhear-testbed/overhear/internal/show
            - github.com/overhear-testbed/overhear/internal/steps
            - github.com/overhear-testbed/overhear/internal/stream
            - github.com/overhear-testbed/overhear/internal/window
            - github.com/overhear-testbed/overhear/internal/testenv
            - github.com/overhear-testbed/overhear/internal/textfile
            - github.com/overhear-testbed/overhear/internal/api/rpc
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/drivers
            - github.com/overhear-testbed/overhear/agent
            - github.com/overhear-testbed/overhear/internal/run
            - github.com/overhear-testbed/overhear/experiments
        controller:
          list-mode: lax
          files: ["${base-path}/controller/**", "!$test"]
          deny: *upwards
          allow:
            - github.com/overhear-testbed/overhear/mesh
            - github.com/overhear-testbed/overhear/drivers
            - github.com/overhear-testbed/overhear/agent
            - github.com/overhear-testbed/overhear/internal/
            - github.com/overhear-testbed/overhear/experiments
            - github.com/overhear-testbed/overhear/controller
        # The commands may import anything. A package anywhere else needs a floor first.
        unplaced:
          list-mode: lax
          files: ["$all", "!$test", "!${base-path}/mesh/**", "!${base-path}/coding/**", "!${base-path}/drivers/**", "!${base-path}/agent/**", "!${base-path}/experiments/**", "!${base-path}/controller/**", "!${base-path}/cmd/**", "!${base-path}/docs/**", "!${base-path}/internal/run/**", "!${base-path}/internal/api/**", "!${base-path}/internal/chart/**", "!${base-path}/internal/disk/**", "!${base-path}/internal/document/**", "!${base-path}/internal/pki/**", "!${base-path}/internal/show/**", "!${base-path}/internal/stream/**", "!${base-path}/internal/testenv/**", "!${base-path}/internal/textfile/**"]
          deny: *upwards
        protocols-do-no-io:
          list-mode: lax
          files: ["${base-path}/agent/protocol/**", "!${base-path}/agent/protocol/conformance/**", "!${base-path}/agent/protocol/internal/prototest/**", "!$test"]
          deny: [{pkg: os, desc: a protocol does no I/O}, {pkg: net, desc: a protocol does no I/O}]
formatters:
  enable: [gofmt, goimports]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
