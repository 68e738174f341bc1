version: "2"

run:
  build-tags: [faults, docs, emulators, optima]

linters:
  default: none
  enable: [depguard, errcheck, errorlint, govet, ineffassign, revive, staticcheck, unused]
  settings:
    # The direction of imports, as each folder's doc.go states it. The longest matching prefix decides.
    depguard:
      rules:
        tests-only:
          list-mode: lax
          files: ["!$test", "!**/internal/testenv/**"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp/internal/testenv, desc: only tests may import testenv}
        temporal:
          list-mode: lax
          files: ["**/internal/**", "**/problems/**", "**/surrogate/**", "!**/internal/service/**", "!**/internal/testenv/**"]
          deny:
            - {pkg: go.temporal.io, desc: only service and the top level know Temporal}
        leaves:
          list-mode: lax
          files: ["**/internal/fault/**", "**/internal/numeric/**", "!$test"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
        solver:
          list-mode: lax
          files: ["**/internal/solver/**", "!$test"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
          allow:
            - github.com/neur2sp/neur2sp/internal/solver
            - github.com/neur2sp/neur2sp/internal/fault
            - github.com/neur2sp/neur2sp/internal/numeric
            - github.com/neur2sp/neur2sp/problems$
        stochastic:
          list-mode: lax
          files: ["**/internal/stochastic/**", "!$test"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
          allow:
            - github.com/neur2sp/neur2sp/internal/stochastic
            - github.com/neur2sp/neur2sp/internal/solver
            - github.com/neur2sp/neur2sp/internal/fault
            - github.com/neur2sp/neur2sp/internal/numeric
            - github.com/neur2sp/neur2sp/problems$
        neural:
          list-mode: lax
          files: ["**/internal/neural/**", "!$test", "!**/internal/neural/label/**"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
          allow:
            - github.com/neur2sp/neur2sp/internal/neural
            - github.com/neur2sp/neur2sp/internal/stochastic
            - github.com/neur2sp/neur2sp/internal/solver
            - github.com/neur2sp/neur2sp/internal/fault
            - github.com/neur2sp/neur2sp/internal/numeric
            - github.com/neur2sp/neur2sp/problems$
        label:
          list-mode: lax
          files: ["**/internal/neural/label/**", "!$test"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
          allow:
            - github.com/neur2sp/neur2sp/internal/results/experiment
            - github.com/neur2sp/neur2sp/internal/neural
            - github.com/neur2sp/neur2sp/internal/stochastic
            - github.com/neur2sp/neur2sp/internal/solver
            - github.com/neur2sp/neur2sp/internal/fault
            - github.com/neur2sp/neur2sp/internal/numeric
            - github.com/neur2sp/neur2sp/problems$
        input:
          list-mode: lax
          files: ["**/internal/input/**", "!$test"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
          allow:
            - github.com/neur2sp/neur2sp/internal/input
            - github.com/neur2sp/neur2sp/internal/solver
            - github.com/neur2sp/neur2sp/internal/fault
            - github.com/neur2sp/neur2sp/internal/numeric
            - github.com/neur2sp/neur2sp/problems
        service:
          list-mode: lax
          files: ["**/internal/service/**", "!$test"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
          allow:
            - github.com/neur2sp/neur2sp/internal/service
            - github.com/neur2sp/neur2sp/internal/input/textfile
            - github.com/neur2sp/neur2sp/internal/fault
        results:
          list-mode: lax
          files: ["**/internal/results/**", "!$test"]
          deny:
            - {pkg: github.com/neur2sp/neur2sp, desc: see the folder's doc.go}
          allow:
            - github.com/neur2sp/neur2sp/internal/results
            - github.com/neur2sp/neur2sp/internal/neural
            - github.com/neur2sp/neur2sp/internal/stochastic
            - github.com/neur2sp/neur2sp/internal/solver
            - github.com/neur2sp/neur2sp/internal/input
            - github.com/neur2sp/neur2sp/internal/service/config
            - github.com/neur2sp/neur2sp/internal/fault
            - github.com/neur2sp/neur2sp/internal/numeric
            - github.com/neur2sp/neur2sp/problems$

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
