package auth

import (
	"context"
	"crypto/tls"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"

	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/auth"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	grpccredentials "google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
)

// A checker answers each deletion with whether it would be allowed.
type checker struct {
	pb.UnimplementedKoopstreamServiceServer
}

func (checker) DeleteSession(ctx context.Context, _ *pb.DeleteSessionRequest) (*pb.DeleteSessionResponse, error) {
	return &pb.DeleteSessionResponse{}, Check(ctx, "lab 7/a", Write)
}

func listen(t *testing.T, c *Control) net.Listener {
	listener, err := c.Listen("127.0.0.1:0", slog.Default())
	must(t, err)
	return listener
}

func transport(config *tls.Config) grpccredentials.TransportCredentials {
	if config == nil {
		return insecure.NewCredentials()
	}
	return grpccredentials.NewTLS(config)
}

func serveGRPC(t *testing.T, c *Control) string {
	server := grpc.NewServer(grpc.Creds(transport(c.ServerTLS())), grpc.UnaryInterceptor(auth.UnaryServerInterceptor(c.Authenticate)))
	pb.RegisterKoopstreamServiceServer(server, checker{})
	healthpb.RegisterHealthServer(server, health.NewServer())
	listener := listen(t, c)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func serveHTTP(t *testing.T, c *Control, handler http.HandlerFunc) string {
	server := &http.Server{Handler: c.Handler(handler), ErrorLog: log.New(t.Output(), "", 0)}
	listener, scheme := listen(t, c), "http://"
	if config := c.ServerTLS(); config != nil {
		listener, scheme = tls.NewListener(listener, config), "https://"
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { must(t, server.Shutdown(context.Background())) })
	return scheme + listener.Addr().String()
}

func dial(t *testing.T, address string, config *tls.Config) *grpc.ClientConn {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(transport(config)))
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func call(ctx context.Context, conn *grpc.ClientConn) codes.Code {
	_, err := pb.NewKoopstreamServiceClient(conn).DeleteSession(ctx, &pb.DeleteSessionRequest{})
	return status.Code(err)
}

// get returns the status of a request, or 0 if there was no connection.
func get(t *testing.T, url, header string, config *tls.Config) int {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	must(t, err)
	request.Header.Set("Authorization", header)
	response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized && response.Header.Get("WWW-Authenticate") == "" {
		t.Error("a browser would not ask for the token")
	}
	return response.StatusCode
}

func TestTokensOnBothProtocols(t *testing.T) {
	const other = "other-0123456789abcdef"
	c := control(t, Config{TokensFile: fileWith(t, someTokens), Tokens: other + " read-write other/"})
	conn := dial(t, serveGRPC(t, c), nil)
	// As a replica does, the handler passes the call on, which is checked again.
	url := serveHTTP(t, c, func(w http.ResponseWriter, r *http.Request) {
		here, there := status.Code(Check(r.Context(), "lab 7/a", Write)), call(Forward(r.Context()), conn)
		if here != there {
			t.Errorf("%v here, but %v when forwarded", here, there)
		}
		if here != codes.OK {
			w.WriteHeader(http.StatusForbidden)
		}
	})
	statuses := map[codes.Code]int{codes.OK: 200, codes.Unauthenticated: 401, codes.PermissionDenied: 403}
	for header, want := range map[string]codes.Code{
		"Bearer " + admin: codes.OK, "bearer  " + lab: codes.OK,
		"Bearer " + viewer: codes.PermissionDenied, "Bearer " + other: codes.PermissionDenied,
		"": codes.Unauthenticated, "Bearer": codes.Unauthenticated, "Bearer wrong": codes.Unauthenticated, admin: codes.Unauthenticated,
	} {
		if got := call(metadata.AppendToOutgoingContext(t.Context(), "authorization", header), conn); got != want {
			t.Errorf("gRPC with %q: got %v, want %v", header, got, want)
		}
		if got := get(t, url+"?token="+admin, header, nil); got != statuses[want] {
			t.Errorf("HTTP with %q: got %d, want %d", header, got, statuses[want])
		}
	}
	browser := &http.Request{Header: http.Header{}}
	for password, want := range map[string]int{admin: 200, viewer: 403, "wrong": 401} {
		browser.SetBasicAuth("anyone", password)
		if got := get(t, url, browser.Header.Get("Authorization"), nil); got != want {
			t.Errorf("a browser with %q: got %d, want %d", password, got, want)
		}
	}
	_, err := healthpb.NewHealthClient(conn).Check(t.Context(), &healthpb.HealthCheckRequest{})
	must(t, err)
}

func TestCertificatesOnBothProtocols(t *testing.T) {
	authority := testcert.NewAuthority(t)
	own := authority.Issue(t)
	showing := func(c testcert.Certificate) *tls.Config {
		return &tls.Config{RootCAs: authority.Pool(), Certificates: []tls.Certificate{c.TLS}}
	}
	for _, clientCA := range []string{"", authority.CertFile} {
		c := control(t, Config{CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: clientCA, PeerCAFile: authority.CertFile})
		address, url := serveGRPC(t, c), serveHTTP(t, c, func(http.ResponseWriter, *http.Request) {})
		for name, caller := range map[string]struct {
			config *tls.Config
			in     bool
		}{
			"no TLS":              {nil, false},
			"no certificate":      {&tls.Config{RootCAs: authority.Pool()}, clientCA == ""},
			"another's authority": {showing(testcert.NewAuthority(t).Issue(t)), clientCA == ""},
			"a good certificate":  {showing(authority.Issue(t)), true},
			"a replica":           {c.PeerTLS(), true},
		} {
			code, answer := call(t.Context(), dial(t, address, caller.config)), get(t, url, "", caller.config)
			if (code == codes.OK) != caller.in || (answer == http.StatusOK) != caller.in {
				t.Errorf("%s, client CA %q: gRPC %v, HTTP %d", name, clientCA, code, answer)
			}
		}
	}
}

func TestReloadRenewsTheCertificate(t *testing.T) {
	old, renewed := testcert.NewAuthority(t).Issue(t), testcert.NewAuthority(t).Issue(t)
	c := control(t, Config{CertFile: old.CertFile, KeyFile: old.KeyFile})
	address := serveGRPC(t, c)
	must(t, os.Rename(renewed.CertFile, old.CertFile))
	must(t, os.Rename(renewed.KeyFile, old.KeyFile))
	for _, want := range []codes.Code{codes.Unavailable, codes.OK} {
		if got := call(t.Context(), dial(t, address, &tls.Config{RootCAs: renewed.Pool()})); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
		must(t, c.Reload())
	}
}
