LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)

# Fuzz tests, as package:name.
FUZZ = $(shell grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func |:|')
FUZZ_TIME ?= 5000x

.PHONY: build demo test api race fuzz lint bench dist clean

build: ## Build bin/bridge and bin/collect
	CGO_ENABLED=0 go build -o bin/ ./cmd/...

demo: build ## Collect, build and control on an emulated rig
	./bin/bridge demo

test: ## Run all tests, and the solver's again without its assembly
	go test ./...
	go test -tags purego ./qp

api: ## Check that no released Go name is gone or changed
	go test ./internal/testing/api

race: ## Run the tests under the race detector
	go test -race -timeout 30m ./...

fuzz: ## Run each fuzz test for FUZZ_TIME, a count or a duration
	@set -e; for target in $(FUZZ); do \
		go test -run '^$$' -fuzz "^$${target#*:}\$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 1s "$${target%:*}"; \
	done

lint: $(LINT) ## Run go vet and golangci-lint
	go vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN='$(CURDIR)/bin' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

bench: ## Run the benchmarks, one package at a time
	go test -p 1 -run '^$$' -bench . -timeout 30m ./...

dist: ## Write release archives and their checksums to dist/
	scripts/dist.sh

clean: ## Remove what was built
	rm -rf bin dist
