# Building, the demo and the tests need Go and make alone.

PREFIX    ?= /usr/local
VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
DIST      ?= dist
SEEDS     ?= 200
JOBS      ?= 4
PYTHON    ?= $(shell command -v python3)

BUF           ?= go tool -modfile=tools/go.mod buf
GOLANGCI_LINT ?= go tool -modfile=tools/lint/go.mod golangci-lint

# Every target compiles alike, so that all of them share one build cache.
export CGO_ENABLED ?= 0
export GOFLAGS     := $(strip -trimpath $(filter-out -trimpath,$(shell go env GOFLAGS)))

EXE    := $(shell go env GOEXE)
BUILD   = go build -ldflags '-s -w -X github.com/koopstream/koopstream/internal/version.Release=$(VERSION)'
BINDIR  = $(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))/bin
SHA256  = $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)

.PHONY: build client server demo test test-install fixtures accuracy install uninstall dist generate generate-clients lint clean

build: client server

client:
	$(BUILD) -o bin/koopstream$(EXE) ./cmd/client

server:
	$(BUILD) -o bin/koopstreamd$(EXE) ./cmd/server

demo: client
	@bin/koopstream$(EXE) demo

# Tests of servers mostly wait, so two cores keep four packages going.
test:
	go test -p $(JOBS) ./...

test-install:
	go test ./test/install -count=1 -timeout=20m -install

# Once for each stored format, when it is final.
fixtures: server
	go test ./test/compat -count=1 -run TestWrite -write '$(CURDIR)/bin/koopstreamd$(EXE)'

accuracy:
	go test ./test/accuracy -count=1 -timeout=0 -v -seeds=$(SEEDS)

install: build
	mkdir -p '$(BINDIR)'
	install -m 755 bin/koopstream$(EXE) bin/koopstreamd$(EXE) '$(BINDIR)'

uninstall:
	rm -f '$(BINDIR)/koopstream$(EXE)' '$(BINDIR)/koopstreamd$(EXE)'

# An archive and a wheel for each platform, and SHA256SUMS. Archives for Windows need zip.
# Wheels need pip, and are left out where PYTHON is empty.
dist:
	@set -e; mkdir -p '$(DIST)'; rm -f '$(DIST)'/koopstream-*.whl; \
	for platform in $(PLATFORMS); do \
	  os=$${platform%/*}; arch=$${platform#*/}; name='koopstream-$(VERSION)'-$$os-$$arch; dir='$(DIST)'/$$name; \
	  exe=$$(GOOS=$$os go env GOEXE); \
	  echo "$$name"; \
	  rm -rf "$$dir" "$$dir.zip"; mkdir "$$dir"; \
	  GOOS=$$os GOARCH=$$arch $(BUILD) -o "$$dir/koopstream$$exe" ./cmd/client; \
	  GOOS=$$os GOARCH=$$arch $(BUILD) -o "$$dir/koopstreamd$$exe" ./cmd/server; \
	  if [ -z '$(PYTHON)' ]; then echo 'no PYTHON, so no wheel'; else \
	    KOOPSTREAM_WHEEL_PROGRAMS="$$(cd "$$dir" && pwd)" KOOPSTREAM_WHEEL_PLATFORM=$$platform \
	    '$(PYTHON)' -m pip wheel --quiet --no-deps --wheel-dir '$(DIST)' ./sdk/python; fi; \
	  cp -R $(wildcard README.md LICENSE*) docs deploy proto "$$dir"; \
	  if [ $$os = windows ]; then (cd '$(DIST)' && zip -qr "$$name.zip" "$$name"); \
	  else tar -C '$(DIST)' -czf "$$dir.tar.gz" "$$name"; fi; \
	  rm -rf "$$dir"; \
	done
	cd '$(DIST)' && $(SHA256) 'koopstream-$(VERSION)'-* $(if $(PYTHON),koopstream-*.whl) > SHA256SUMS

generate:
	$(BUF) generate
	go generate ./...

# These need Python and npm.
generate-clients:
	sdk/python/generate
	cd sdk/node && npm ci --ignore-scripts && npm run generate

lint:
	$(BUF) lint
	$(GOLANGCI_LINT) run ./...

clean:
	rm -rf bin dist .cache

-include bench.mk
