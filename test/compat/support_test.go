package compat

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	nats "github.com/nats-io/nats-server/v2/server"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// An answer is what a server said of a session, as it is kept in NAME.json.
type answer struct {
	Session  json.RawMessage `json:"session"`
	Spectrum json.RawMessage `json:"spectrum"`
}

func readAnswer(t *testing.T, dir, name string) (*sdk.Session, *sdk.Spectrum) {
	text, err := os.ReadFile(filepath.Join(dir, name+".json"))
	must(t, err)
	var a answer
	must(t, json.Unmarshal(text, &a))
	session, spectrum := &sdk.Session{}, &sdk.Spectrum{}
	must(t, errors.Join(protojson.Unmarshal(a.Session, session), protojson.Unmarshal(a.Spectrum, spectrum)))
	return session, spectrum
}

func readExport(t *testing.T, dir, name string) io.Reader {
	packed, err := os.ReadFile(filepath.Join(dir, name+".koop.gz"))
	must(t, err)
	file, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	return file
}

// unzip returns a new folder with the content of an archive.
func unzip(t *testing.T, archive string) string {
	content, err := zip.OpenReader(archive)
	must(t, err)
	defer content.Close()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, content))
	return dir
}

// startNATS starts a NATS server that keeps its streams in dir.
func startNATS(t *testing.T, dir string) *nats.Server {
	s, err := nats.NewServer(&nats.Options{Host: "127.0.0.1", Port: -1, JetStream: true, StoreDir: dir, SyncAlways: true, NoSigs: true})
	must(t, err)
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(testutil.Patience) {
		t.Fatal("NATS did not start")
	}
	return s
}

func dial(t *testing.T, address string) *sdk.Client {
	client, err := sdk.Dial(address, sdk.Options{})
	must(t, err)
	t.Cleanup(func() { _ = client.Close() })
	return client
}

// serve starts today's server, and returns a client of it and what stops it.
func serve(t *testing.T, config server.Config) (client *sdk.Client, stop func()) {
	config.Listen = "127.0.0.1:0"
	s, err := server.Start(config)
	must(t, err)
	stop = func() { must(t, s.Stop()) }
	t.Cleanup(stop)
	return dial(t, s.GRPCAddr()), stop
}

// feed makes batches durable, and returns the spectrum after them.
func feed(t *testing.T, client *sdk.Client, name string, batches []sdk.Batch, resume bool) *sdk.Spectrum {
	t.Helper()
	w, err := client.NewWriter(t.Context(), name, sdk.WriterOptions{Resume: resume, Solving: sdk.SolvingAtEnd, NoRetry: true})
	must(t, err)
	for _, b := range batches {
		must(t, w.WriteBatch(t.Context(), b))
	}
	spectrum, err := w.Close(t.Context())
	must(t, err)
	return spectrum
}
