package httpapi

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"
)

const (
	pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
	// A figure opened in a tab of its own has inline styles, and runs nothing.
	figurePolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"
)

// Guard keeps pages of other origins from reading what next serves, whether
// they ask outright or point a name of their own at this server (DNS
// rebinding). It also sets the headers that confine the page.
func Guard(opts Options, next http.Handler) http.Handler {
	known := map[string]bool{"localhost": true}
	if own, err := os.Hostname(); err == nil {
		known[hostName(own)] = true
	}
	for _, host := range opts.Hosts {
		known[hostName(host)] = true
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", pagePolicy)
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		name := hostName(r.Host)
		_, notAddress := netip.ParseAddr(name)
		switch {
		case !opts.AnyHost && !known[name] && notAddress != nil && !strings.HasSuffix(name, ".localhost"):
			http.Error(w, "this server does not answer to that host name: use its IP address, "+
				"or start koopstreamd with --http-host NAME", http.StatusForbidden)
		case foreign(r):
			http.Error(w, "a page of another origin may not call this server", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// hostName returns a host without its port, brackets, capitals or final dot.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

// foreign reports whether a browser sent the request for a page of another
// origin. Following a link is allowed: the page that held it reads nothing.
func foreign(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "":
		origin := r.Header.Get("Origin")
		parsed, err := url.Parse(origin)
		return origin != "" && (err != nil || !strings.EqualFold(parsed.Host, r.Host))
	}
	return r.Method != http.MethodGet || r.Header.Get("Sec-Fetch-Dest") != "document"
}
