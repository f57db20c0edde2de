GO ?= go
TESTFLAGS ?=
PACKAGES ?= ./...
BENCHED ?= .
BENCHTIME ?= 3x
# A count, since Go can report the end of a duration as a failure (golang/go#75804).
FUZZTIME ?= 10000x
DIST ?= dist

.PHONY: build agents dist demo studies test lint lint-ansible lint-dashboard bench bench-long fuzz test-arm other-systems generate

# Static and stripped, so that a binary can be copied to any board of its kind.
BUILD = CGO_ENABLED=0 $(GO) build -trimpath -ldflags='-s -w'

build:
	$(BUILD) -o bin/ ./cmd/...

agents: export GOOS = linux
agents:
	GOARCH=amd64 $(BUILD) -o bin/linux-amd64/ ./cmd/overhear-agent
	GOARCH=arm64 $(BUILD) -o bin/linux-arm64/ ./cmd/overhear-agent
	GOARCH=arm GOARM=7 $(BUILD) -o bin/linux-armv7/ ./cmd/overhear-agent
	GOARCH=arm GOARM=6 $(BUILD) -o bin/linux-armv6/ ./cmd/overhear-agent

# Needs dpkg-deb. VERSION, TARGETS and MODULE are optional.
dist:
	GO=$(GO) packaging/dist $(DIST)

demo: build
	bin/overhear demo

studies: build
	@set -e; out=$$(mktemp -d); trap 'rm -rf "$$out"' EXIT; for name in $$(bin/overhear study | cut -d' ' -f1); do \
		bin/overhear study $$name --quick --out "$$out/$$name"; \
	done

test:
	GO=$(GO) PACKAGES='$(PACKAGES)' .ci/test $(TESTFLAGS)

# Needs golangci-lint 2, shellcheck, cppcheck, flake8, mypy, ansible-lint, npm and libisal-dev.
# The linter's cache holds paths, so checkouts that shared one would get each other's findings.
# So does cgo's output, which Go's build cache shares between checkouts under -trimpath.
lint: export GOLANGCI_LINT_CACHE = $(CURDIR)/bin/lint-cache
lint: lint-ansible lint-dashboard
	$(GO) vet ./...
	golangci-lint run ./...
	CGO_ENABLED=1 $(GO) vet -tags isal ./coding/internal/isalbench
	CGO_ENABLED=1 GOFLAGS="$$($(GO) env GOFLAGS) -trimpath=false" golangci-lint run --build-tags isal ./coding/internal/isalbench
	cd coding/internal/gf/generate && $(GO) vet ./... && golangci-lint run ./...
	cd drivers/sdr/internal/viterbi/generate && $(GO) vet ./... && golangci-lint run ./...
	cd examples/sdr && flake8 . ../../drivers/sdr/testdata && mypy
	flake8 --config examples/sdr/setup.cfg examples/programs && mypy --strict --cache-dir /dev/null examples/programs
	cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --std=c++17 experiments/internal/scale/testdata
	shellcheck .ci/run .ci/test drivers/vm/init.sh packaging/dist packaging/maintainer-script packaging/*/usr/libexec/*/* ansible/tests/boot-host ansible/tests/debian-tree ansible/roles/*/files/*.sh

# The playbooks name their roles by collection, so it must be installed.
lint-ansible: export ANSIBLE_COLLECTIONS_PATH = $(CURDIR)/bin/collections
lint-ansible:
	ansible-galaxy collection install --offline --force ./ansible
	cd ansible && ansible-lint --offline --strict

lint-dashboard:
	cd controller/internal/dashboard && npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings . && npx --yes --package typescript@5.9.3 tsc

# Needs g++, libisal-dev and libns3-dev. BENCHED is a pattern for the algorithms.
bench:
	$(GO) test -run '^$$' -bench 'Forwarding/$(BENCHED)' -benchtime $(BENCHTIME) ./experiments/emulator
	$(GO) test -run '^$$' -bench Agent -benchtime 1x ./controller
	CGO_ENABLED=1 $(GO) run -tags isal ./coding/internal/isalbench
	$(GO) test -run '^$$' -bench . -benchtime $(BENCHTIME) ./drivers/sdr/internal/ofdm
	$(GO) test -run '^$$' -bench '^BenchmarkBesideNS3/mesh$$' -benchtime $(BENCHTIME) ./experiments/internal/scale

# Over an hour. Needs influxd 1.8, Chromium, ns-3, iperf3 and root.
bench-long:
	$(GO) test -run '^$$' -bench Month -benchtime 1x ./controller/internal/history
	$(GO) test -run '^$$' -bench Soak -benchtime 5m ./controller/internal/service
	$(GO) test -run '^$$' -bench Roofnet -benchtime 1x ./experiments
	$(GO) test -run '^$$' -bench 'TCPBeside|MinstrelBeside' -benchtime 3x -timeout 1h ./experiments/internal/scale ./controller
	$(GO) test -run '^$$' -bench 'Twin|ChipQueue|Adapters' -benchtime 1x -timeout 1h ./controller
	$(GO) test -run '^$$' -bench 'FrameCost|Nodes/known|Nodes/probed/^(etx|more)$$|Duration|Drops|Report' -benchtime 1x -timeout 1h ./experiments/internal/scale

# Go fuzzes one target at a time.
fuzz:
	@set -e; for package in $$($(GO) list ./...); do \
		for target in $$($(GO) test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			echo "$$target in $$package"; \
			$(GO) test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x $$package; \
		done; \
	done

# Needs qemu-user. The processors are those of a Pi 4, a Pi 2 and a Pi Zero.
# With -trimpath the tests reuse what `agents` compiled.
test-arm: export CGO_ENABLED = 0
test-arm:
	GOARCH=arm64 $(GO) test -trimpath -short -exec 'qemu-aarch64 -cpu cortex-a72' ./coding/... ./drivers/sdr/internal/viterbi
	GOARCH=arm GOARM=7 $(GO) test -trimpath -short -exec 'qemu-arm -cpu cortex-a7' ./coding/... ./drivers/sdr/internal/viterbi ./agent/protocol/wire ./agent/protocol/blockack ./agent/protocol/generation
	GOARCH=arm GOARM=7 $(GO) test -trimpath -short -exec 'qemu-arm -cpu cortex-a7' -run 'Every/./light_flows' ./agent/protocol/conformance
	GOARCH=arm GOARM=6 $(GO) test -trimpath -short -exec 'qemu-arm -cpu arm1176' ./coding/...

other-systems:
	$(GO) run ./internal/testenv/typecheck darwin ./cmd/overhear
	$(GO) run ./internal/testenv/typecheck windows ./cmd/overhear

generate:
	$(GO) generate ./...
	$(GO) run ./cmd/overhear schema > docs/spec.schema.json
