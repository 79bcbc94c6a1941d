package docs

import (
	"fmt"
	"math/rand/v2"
	"net"
	"regexp"
	"strings"
	"sync"
	"testing"
)

var (
	addressPattern = regexp.MustCompile(`([\w.-]*):(74\d\d)\b`)
	serverPattern  = regexp.MustCompile(`(?m)^(?:[^#\n]*[ /])?koopstreamd (?:.*\\\n)*.*&[ \t]*(?:#.*)?$`)
	portsGiven     sync.Map
)

// freePort returns an address that nothing listens on. Its port is below those
// that the system hands out, so no connection takes it before its server starts.
func freePort() (string, error) {
	var err error
	for range 100 {
		address := fmt.Sprint("127.0.0.1:", 20_000+rand.N(10_000))
		if _, given := portsGiven.LoadOrStore(address, true); given {
			continue
		}
		var listener net.Listener
		if listener, err = net.Listen("tcp", address); err == nil {
			return address, listener.Close()
		}
	}
	return "", fmt.Errorf("found no free port: %w", err)
}

// confine moves a script's addresses to free ones, which it returns by the port
// that each stands for. The two default ports are always among them.
func confine(script string, free func() (string, error)) (string, map[string]string, error) {
	ports := map[string]string{}
	for _, match := range addressPattern.FindAllStringSubmatch(":7420 :7421 "+script, -1) {
		if host := match[1]; host != "" && host != "localhost" && host != "127.0.0.1" && host != "0.0.0.0" {
			return "", nil, fmt.Errorf("%s is another machine; mark its block needs=network", match[0])
		}
		if port := match[2]; ports[port] == "" {
			var err error
			if ports[port], err = free(); err != nil {
				return "", nil, err
			}
		}
	}
	return addressPattern.ReplaceAllStringFunc(script, func(address string) string {
		host, port, _ := strings.Cut(address, ":")
		if host == "localhost" { // which a certificate may name
			return strings.Replace(ports[port], "127.0.0.1", host, 1)
		}
		return ports[port]
	}), ports, nil
}

// awaitServers makes a script wait for each server that it starts, as a person
// who types it does, and reports whether there is any.
func awaitServers(script string) (string, bool) {
	count := 0
	script = serverPattern.ReplaceAllStringFunc(script, func(line string) string {
		count++
		return line + fmt.Sprintf("\n"+`until [ "$(grep -c '^koopstreamd ready' "$PAGE_LOG")" -ge %d ]; do kill -0 $!; sleep 0.05; done`, count)
	})
	return script, count > 0
}

func TestScriptsStayOnTheirOwnPorts(t *testing.T) {
	next := 0
	free := func() (string, error) {
		next++
		return fmt.Sprint("127.0.0.1:", next), nil
	}
	got, _, err := confine("--listen :7430 http://localhost:7421/ 127.0.0.1:7430", free)
	if want := "--listen 127.0.0.1:3 http://localhost:2/ 127.0.0.1:3"; err != nil || got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	if _, _, err := confine("--server n1:7420", free); err == nil {
		t.Error("another machine was let through")
	}
	for script, want := range map[string]bool{
		"bin/koopstreamd &\n": true, "A=1 koopstreamd \\\n --no-store &  # serves\n": true,
		"koopstreamd --version && true\n": false, "koopstream watch &\n": false,
	} {
		if _, serves := awaitServers(script); serves != want {
			t.Errorf("%q starts a server: %v, want %v", script, serves, want)
		}
	}
}
