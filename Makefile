LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)
# Between them, these compile the files of every system.
LINT_PLATFORMS ?= linux/amd64 windows/amd64 darwin/arm64

# Fuzz tests, as package:name.
FUZZ = $(shell grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9_]*' . | sed 's|/[^/]*:func |:|')
FUZZ_TIME ?= 5000x

.PHONY: build demo test api windows arm64 race fuzz lint bench dist clean

build: ## Build bin/bridge and bin/collect
	CGO_ENABLED=0 go build -o bin/ ./cmd/...

demo: build ## Collect, build and control on an emulated rig
	./bin/bridge demo

test: ## Run all tests, and the solver's again without its assembly
	go test -timeout 20m ./...
	go test -tags purego ./qp

api: ## Check that no released Go name is gone or changed
	go test ./internal/testing/api

windows: ## Run the Windows binaries, and the tests of stored files, under wine
	scripts/wine.sh ./internal/file/durable ./storage
	scripts/wine.sh ./e2e -run 'Windows|CommissioningGuide'

arm64: ## Run the solver's and the filter's tests for arm64 under qemu
	GOOS=linux GOARCH=arm64 CGO_ENABLED=0 go test -exec qemu-aarch64 ./qp ./ekf

# In e2e the work is done by other processes, which the detector does not see. Of the
# packages of long arithmetic, it gets the tests in which goroutines work together.
ARITHMETIC = control internal/job/build internal/job/export internal/job/study internal/job/tune
TOGETHER = WithItsContext|DoNothingAreNamed|Chooses|Interrupt|OnTheCores|WhenCancelled|Resume|TakeOverForAWhile
race: ## Run the tests under the race detector
	go test -race -timeout 30m $$(go list ./... | grep -vxF $(addprefix -e deepcbridge/,e2e $(ARITHMETIC)))
	go test -race -timeout 30m -run '$(TOGETHER)' $(addprefix ./,$(ARITHMETIC))

fuzz: ## Run each fuzz test for FUZZ_TIME, a count or a duration
	@set -e; for target in $(FUZZ); do \
		go test -run '^$$' -fuzz "^$${target#*:}\$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 1s "$${target%:*}"; \
	done

lint: $(LINT) ## Run go vet and golangci-lint, also on the files for other systems
	@set -e; for platform in $(LINT_PLATFORMS); do \
		echo "lint $$platform"; \
		export GOOS="$${platform%/*}" GOARCH="$${platform#*/}"; \
		go vet ./...; \
		$(LINT) run ./...; \
	done

$(LINT):
	GOBIN='$(CURDIR)/bin' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

bench: ## Run the benchmarks, one package at a time
	go test -p 1 -run '^$$' -bench . -timeout 30m ./...

dist: ## Write release archives and their checksums to dist/
	scripts/dist.sh

clean: ## Remove what was built
	rm -rf bin dist
