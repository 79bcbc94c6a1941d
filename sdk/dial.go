package sdk

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/wire"
)

// DefaultAddress is where koopstreamd listens unless told otherwise.
const DefaultAddress = "127.0.0.1:" + defaultPort

const defaultPort = "7420"

// Options are a connection's credentials. The zero value is plain text with no
// token, which a server on loopback accepts by default.
type Options struct {
	// Token is a bearer token. Without TLS it can be read on the way.
	Token string
	// TLS turns on TLS, trusting the system's authorities. Any of the three
	// files turns it on too.
	TLS bool
	// CAFile holds, as PEM, the authorities to trust in place of the system's.
	CAFile string
	// CertFile and KeyFile hold, as PEM, a client certificate and its key.
	CertFile, KeyFile string
	// DialOptions are applied last.
	DialOptions []grpc.DialOption
}

// Encrypted reports whether the options turn on TLS.
func (o Options) Encrypted() bool {
	return o.TLS || o.CAFile != "" || o.CertFile != "" || o.KeyFile != ""
}

// Client calls a koopstream server. It is safe for concurrent use.
type Client struct {
	api     pb.KoopstreamServiceClient
	owned   *grpc.ClientConn // nil if the connection is the caller's
	address string
	// copies says that nothing on the way keeps a message once Send has returned,
	// as an interceptor or a tracer may, so that its samples' memory can be reused.
	copies bool
}

// Dial returns a client of the server at address, which is HOST or HOST:PORT,
// or several replicas separated by commas, of which the first that answers is
// used. Empty means [DefaultAddress]. The first call connects, and fails
// promptly with code Unavailable if no server is there.
func Dial(address string, opts Options) (*Client, error) {
	if address == "" {
		address = DefaultAddress
	}
	replicas, err := parseAddresses(address)
	if err != nil {
		return nil, err
	}
	transport, err := opts.transport()
	if err != nil {
		return nil, err
	}
	names := manual.NewBuilderWithScheme("koopstream")
	names.InitialState(resolver.State{Addresses: replicas})
	dial := append(wire.DialOptions(),
		grpc.WithResolvers(names), grpc.WithTransportCredentials(transport), grpc.WithUserAgent("koopstream-go"))
	if opts.Token != "" {
		if strings.ContainsFunc(opts.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, errors.New("the token holds a space or a character that is not printable ASCII; give the token alone")
		}
		dial = append(dial, grpc.WithPerRPCCredentials(bearer(opts.Token)))
	}
	conn, err := grpc.NewClient("koopstream:///"+strings.ReplaceAll(replicas[0].Addr, "%", "%25"), append(dial, opts.DialOptions...)...)
	if err != nil {
		return nil, err
	}
	client := New(conn)
	client.owned, client.address = conn, address
	client.copies = len(opts.DialOptions) == 0 && !grpc.EnableTracing
	return client, nil
}

// New returns a client on a connection that the caller made and will close.
func New(conn grpc.ClientConnInterface) *Client {
	_, copies := conn.(wire.Copier)
	return &Client{api: pb.NewKoopstreamServiceClient(conn), copies: copies}
}

// API returns the generated client on the same connection.
func (c *Client) API() pb.KoopstreamServiceClient { return c.api }

// Close ends the connection that [Dial] made. Close every [Writer] first.
func (c *Client) Close() error {
	if c.owned == nil {
		return nil
	}
	return c.owned.Close()
}

func parseAddresses(list string) ([]resolver.Address, error) {
	var replicas []resolver.Address
	for address := range strings.SplitSeq(list, ",") {
		address = strings.TrimSpace(address)
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			host, port = strings.Trim(address, "[]"), defaultPort
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil || address == "" || strings.ContainsAny(host, "/ ") {
			return nil, fmt.Errorf("%q is not a server's address; give HOST:PORT, such as %s", address, DefaultAddress)
		}
		if host == "" {
			host = "127.0.0.1"
		}
		address = net.JoinHostPort(host, port)
		replicas = append(replicas, resolver.Address{Addr: address, ServerName: address})
	}
	return replicas, nil
}

func (o Options) transport() (credentials.TransportCredentials, error) {
	if !o.Encrypted() {
		return insecure.NewCredentials(), nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.CAFile != "" {
		pem, err := os.ReadFile(o.CAFile)
		if err != nil {
			return nil, fmt.Errorf("reading the certificate authority: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", o.CAFile)
		}
	}
	if (o.CertFile == "") != (o.KeyFile == "") {
		return nil, errors.New("a client certificate needs both its certificate file and its key file")
	}
	if o.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("reading the client certificate: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return credentials.NewTLS(config), nil
}

// bearer sends a token with every call.
type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

func (bearer) RequireTransportSecurity() bool { return false }
