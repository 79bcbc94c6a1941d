# Building, the demo and the tests need Go and make alone.

PREFIX  ?= /usr/local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
SEEDS   ?= 200

MODULE    := github.com/koopstream/koopstream
BUILD     := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X $(MODULE)/internal/version.Release=$(VERSION)'
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

.PHONY: build demo test accuracy install uninstall dist generate lint clean

build:
	$(BUILD) -o bin/koopstream ./cmd/client
	$(BUILD) -o bin/koopstreamd ./cmd/server

demo: build
	bin/koopstream demo

test:
	go test ./...

accuracy:
	go test ./test/accuracy -count=1 -timeout=0 -v -seeds=$(SEEDS)

install: build
	mkdir -p '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 bin/koopstream bin/koopstreamd '$(DESTDIR)$(PREFIX)/bin'

uninstall:
	rm -f '$(DESTDIR)$(PREFIX)/bin/koopstream' '$(DESTDIR)$(PREFIX)/bin/koopstreamd'

clean:
	rm -rf bin dist .cache

-include bench.mk
