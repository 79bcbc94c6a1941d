// Package httpapi serves the live page and the HTTP API under /api/v1.
//
// It is a client of the gRPC service like any other, and passes on its caller's
// credentials, so it can do nothing that the caller could not.
package httpapi

import (
	"embed"
	"html"
	"net/http"
	"strconv"
	"strings"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/internal/source/message"
)

//go:embed static
var static embed.FS

// Options say where the page is served.
type Options struct {
	// Server is the gRPC address, for the command that the page suggests when
	// there are no sessions. Empty means the commands' default.
	Server string
	// Hosts are the names by which browsers may reach the server, beside IP
	// addresses, localhost and the machine's own name.
	Hosts []string
	// AnyHost lifts the check on names. It is safe where every request needs a
	// token or a client certificate, which a page that has pointed its own name
	// at this server does not have.
	AnyHost bool
	// Bodies bounds the memory of uploads. If nil, the least allowance does.
	Bodies *transit.Pool
}

// Handler returns the page and the API, behind Guard. A request's context must
// have passed through access.Control.Handler if the service asks for tokens.
func Handler(client pb.KoopstreamServiceClient, opts Options) http.Handler {
	if opts.Bodies == nil {
		opts.Bodies = transit.New(0, 0).Bodies
	}
	a := &api{client: client, budget: newBudget(), bodies: opts.Bodies, parses: make(chan struct{}, concurrentParses)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		page, _ := static.ReadFile("static/index.html") // embedded, so it is there
		grant := auth.FromContext(r.Context())
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = strings.NewReplacer(
			"{{server}}", html.EscapeString(opts.Server),
			"{{writes}}", strconv.FormatBool(grant.Allows(grant.Prefix, auth.Write)),
			"{{prefix}}", html.EscapeString(grant.Prefix),
			"{{limit}}", strconv.Itoa(message.MaxBytes),
		).WriteString(w, string(page))
	})
	mux.HandleFunc("GET /static/{file}", serveStatic)
	mux.Handle("GET /api/v1/sessions", endpoint(a.list))
	mux.Handle("GET /api/v1/sessions/{path...}", endpoint(a.session))
	mux.Handle("POST /api/v1/sessions/{path...}", endpoint(a.samples))
	return Guard(opts, mux)
}

func serveStatic(w http.ResponseWriter, r *http.Request) {
	// Windows takes media types from its registry, where .js is often plain text.
	if strings.HasSuffix(r.URL.Path, ".js") {
		w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
	}
	http.ServeFileFS(w, r, static, "static/"+r.PathValue("file"))
}
