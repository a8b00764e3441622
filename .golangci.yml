version: "2"
run:
  tests: true
  allow-serial-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - intrange
    - nilerr
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    # Imports point one way: see docs/architecture.md.
    depguard:
      rules:
        product:
          files: ["$all", "!**/internal/testing/**", "!$test"]
          deny:
            - { pkg: deepcbridge/internal/testing, desc: is for tests }
        drive:
          files: ["**/internal/drive/**", "!$test"]
          deny:
            - { pkg: deepcbridge/internal/job, desc: the drive knows no terminal or flag or model file }
            - { pkg: deepcbridge/internal/ui, desc: the drive knows no terminal or flag or model file }
            - { pkg: github.com/alecthomas/kong, desc: the drive knows no terminal or flag or model file }
            - { pkg: deepcbridge/storage, desc: the drive knows no terminal or flag or model file }
        ui:
          files: ["**/internal/ui/**", "!$test"]
          deny:
            - { pkg: deepcbridge/internal/job, desc: only a job calls a job }
        public:
          files: ["**/config/*.go", "**/io/**", "**/storage/*.go", "**/control/**", "!$test"]
          deny:
            - { pkg: deepcbridge/internal/job, desc: lies above the public packages }
            - { pkg: deepcbridge/internal/drive, desc: lies above the public packages }
            - { pkg: deepcbridge/internal/ui, desc: lies above the public packages }
        io:
          files: ["**/io/**", "**/config/*.go", "!$test"]
          deny:
            - { pkg: deepcbridge/control, desc: a device knows no control }
            - { pkg: deepcbridge/storage, desc: a device knows no control }
        control:
          files: ["**/control/**", "!$test"]
          deny:
            - { pkg: deepcbridge/config, desc: control knows no file or clock or device }
            - { pkg: deepcbridge/io, desc: control knows no file or clock or device }
            - { pkg: deepcbridge/storage, desc: control knows no file or clock or device }
            - { pkg: deepcbridge/internal/file, desc: control knows no file or clock or device }
            - { pkg: deepcbridge/internal/link, desc: control knows no file or clock or device }
            - { pkg: os$, desc: control knows no file or clock or device }
            - { pkg: time$, desc: control knows no file or clock or device }
            - { pkg: net$, desc: control knows no file or clock or device }
        bytes:
          files: ["**/internal/link/**", "**/internal/file/**", "!$test"]
          deny:
            - { pkg: deepcbridge/internal/job, desc: lies above links and files }
            - { pkg: deepcbridge/internal/drive, desc: lies above links and files }
            - { pkg: deepcbridge/internal/ui, desc: lies above links and files }
            - { pkg: deepcbridge/control, desc: lies above links and files }
            - { pkg: deepcbridge/storage, desc: lies above links and files }
            - { pkg: deepcbridge/io, desc: lies above links and files }
        linear:
          files: ["**/internal/linear/**", "!$test"]
          allow: [$gostd, gonum.org/v1/gonum, deepcbridge/internal/linear, deepcbridge/internal/base]
        base:
          files: ["**/internal/base/**", "!$test"]
          deny:
            - { pkg: deepcbridge/internal/job, desc: lies above the base }
            - { pkg: deepcbridge/internal/drive, desc: lies above the base }
            - { pkg: deepcbridge/internal/ui, desc: lies above the base }
            - { pkg: deepcbridge/control, desc: lies above the base }
            - { pkg: deepcbridge/storage, desc: lies above the base }
            - { pkg: deepcbridge/io, desc: lies above the base }
            - { pkg: deepcbridge/config, desc: lies above the base }
            - { pkg: deepcbridge/internal/file, desc: lies above the base }
            - { pkg: deepcbridge/internal/link, desc: lies above the base }
        alone:
          files: ["**/qp/*.go", "**/ekf/*.go", "!$test"]
          deny:
            - { pkg: deepcbridge/, desc: qp and ekf import nothing of the project }
    errcheck:
      # Messages to a terminal have nowhere to report their own failure.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    nolintlint:
      require-explanation: true
      require-specific: true
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [deepcbridge]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
