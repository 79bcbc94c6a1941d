package server

import (
	"crypto/tls"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
)

const (
	writerToken   = "writer-0123456789"
	readerToken   = "reader-0123456789"
	confinedToken = "confined-0123456789"
	tokens        = writerToken + " read-write;" + readerToken + " read-only;" + confinedToken + " read-write lab/"
)

func (c client) as(token string) client {
	c.ctx = metadata.AppendToOutgoingContext(c.t.Context(), "authorization", "Bearer "+token)
	return c
}

// get fetches a path, over TLS if there is a config, and returns 0 for no answer.
func get(t testing.TB, s *Server, path, token string, config *tls.Config) (code int, body string) {
	t.Helper()
	scheme := "http://"
	if config != nil {
		scheme = "https://"
	}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, scheme+s.HTTPAddr()+path, nil)
	st.Must(t, err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	st.Must(t, err)
	return response.StatusCode, string(text)
}

func TestTokensGuardEveryCall(t *testing.T) {
	var log logBuffer
	s := start(t, Config{HTTP: loopback, Access: auth.Config{Tokens: tokens}, Logger: log.logger()})
	anyone := dial(t, s.GRPCAddr())
	writer, reader, confined := anyone.as(writerToken), anyone.as(readerToken), anyone.as(confinedToken)
	writer.fill("bridge", 200)
	confined.fill("lab/1", 200)

	writes := []string{"CreateSession", "Stream", "Append", "FinishSession", "DeleteSession", "ImportSession"}
	methods := pb.File_koopstream_v1_koopstream_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		method := string(methods.Get(i).Name())
		if method == "ListSessions" {
			continue
		}
		// A method with no call of its own gets a request that only names the session.
		call := func(c client, name string) error {
			if own := everyCall(c, name)[method]; own != nil {
				return own()
			}
			request := dynamicpb.NewMessage(methods.Get(i).Input())
			request.Set(request.Descriptor().Fields().ByName("session"), protoreflect.ValueOfString(name))
			err := c.conn.Invoke(c.ctx, "/"+pb.KoopstreamService_ServiceDesc.ServiceName+"/"+method, request, dynamicpb.NewMessage(methods.Get(i).Output()))
			if code := status.Code(err); c.ctx == reader.ctx && (code == codes.InvalidArgument || code == codes.FailedPrecondition) {
				return nil // it got past the token
			}
			return err
		}
		refused(t, call(anyone, "bridge"), codes.Unauthenticated, "needs a token")
		refused(t, call(anyone.as("wrong-0123456789"), "bridge"), codes.Unauthenticated, "does not know")
		refused(t, call(confined, "bridge"), codes.PermissionDenied, "lab/")
		refused(t, call(confined, "absent"), codes.PermissionDenied, "lab/")
		if err := call(reader, "bridge"); slices.Contains(writes, method) {
			refused(t, err, codes.PermissionDenied, "read-only")
		} else if err != nil {
			t.Errorf("%s with a read-only token: %v", method, err)
		}
	}
	refused(t, errOf(anyone.ListSessions(anyone.ctx, new(pb.ListSessionsRequest))), codes.Unauthenticated, "needs a token")
	for prefix, want := range map[string][]string{"": {"lab/1"}, "b": nil} {
		if got, _ := confined.list(&pb.ListSessionsRequest{Prefix: prefix}); !slices.Equal(got, want) {
			t.Errorf("under %q a confined token lists %q", prefix, got)
		}
	}
	file, err := reader.export("bridge")
	st.Must(t, err)
	refused(t, confined.importFile("", file), codes.PermissionDenied, "lab/")
	st.Must(t, confined.importFile("lab/2", file))
	st.Must(t, errOf(healthpb.NewHealthClient(anyone.conn).Check(anyone.ctx, new(healthpb.HealthCheckRequest))))

	const spectrum = "/api/v1/sessions/bridge/spectrum"
	for _, call := range []struct {
		path, token string
		code        int
	}{
		{"/healthz", "", 200}, {"/", "", 401}, {"/metrics", "", 401}, {spectrum, "", 401}, {spectrum, "wrong", 401},
		{"/", readerToken, 200}, {"/metrics", readerToken, 200}, {spectrum, readerToken, 200}, {spectrum, confinedToken, 403},
	} {
		if code, body := get(t, s, call.path, call.token, nil); code != call.code {
			t.Errorf("%s with %q: %d %s", call.path, call.token, code, body)
		}
	}
	if text := log.String(); !strings.Contains(text, "Unauthenticated") || strings.Contains(text, "0123456789") {
		t.Errorf("the log must have the refusals and no token:\n%s", text)
	}
}

func TestReloadRevokesAToken(t *testing.T) {
	file := filepath.Join(t.TempDir(), "tokens")
	st.Must(t, os.WriteFile(file, []byte(writerToken+" read-write"), 0o600))
	s := start(t, Config{Access: auth.Config{TokensFile: file}})
	c := dial(t, s.GRPCAddr()).as(writerToken)
	c.create("a", small())
	st.Must(t, os.WriteFile(file, []byte(readerToken+" read-only"), 0o600))
	st.Must(t, s.Reload())
	refused(t, c.tryCreate("b", small()), codes.Unauthenticated, "does not know")
}

func withTLS(config *tls.Config) grpc.DialOption {
	return grpc.WithTransportCredentials(credentials.NewTLS(config))
}

func TestTLSAndClientCertificates(t *testing.T) {
	authority := testcert.NewAuthority(t)
	own := authority.Issue(t)
	showing := func(certificates ...tls.Certificate) *tls.Config {
		return &tls.Config{RootCAs: authority.Pool(), Certificates: certificates}
	}
	for _, clientCA := range []string{"", authority.CertFile} {
		s := start(t, Config{HTTP: loopback, Access: auth.Config{CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: clientCA}})
		for name, caller := range map[string]struct {
			config   *tls.Config
			admitted bool
		}{
			"no TLS":         {nil, false},
			"no certificate": {showing(), clientCA == ""},
			"a stranger's":   {showing(testcert.NewAuthority(t).Issue(t).TLS), clientCA == ""},
			"a signed one":   {showing(authority.Issue(t).TLS), true},
		} {
			c := dial(t, s.GRPCAddr())
			if caller.config != nil {
				c = dial(t, s.GRPCAddr(), withTLS(caller.config))
			}
			err := c.tryCreate(name, small())
			code, _ := get(t, s, "/metrics", "", caller.config)
			if (err == nil) != caller.admitted || (code == 200) != caller.admitted {
				t.Errorf("client CA %q, %s: gRPC gives %v and HTTP %d", clientCA, name, err, code)
			}
		}
	}
}
