package compat

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

var writer = flag.String("write", "", "a koopstreamd whose stored sessions to add to testdata")

// TestWrite adds the fixtures of a format that has none.
func TestWrite(t *testing.T) {
	if *writer == "" {
		t.Skip("needs -write")
	}
	made, folder, streams := t.TempDir(), t.TempDir(), t.TempDir()
	files := map[string][]byte{}
	var format uint64
	withServer(t, []string{"--no-store"}, func(client *sdk.Client) {
		for _, r := range records {
			_, err := client.CreateSession(t.Context(), r.name, r.complete())
			must(t, err)
			feed(t, client, r.name, r.batches(0, r.samples-logged), false)
			files[r.name] = export(t, client, r.name)
			spectrum := feed(t, client, r.name, r.batches(r.samples-logged, r.samples), false)
			writeAnswer(t, client, made, spectrum)
			writeExport(t, made, r.name, export(t, client, r.name))
			format = binary.LittleEndian.Uint64(files[r.name][len("KOOPSESS"):])
		}
	})

	// An import is stored as a checkpoint, and the few samples after it as a log.
	keep := func(kept func(record) bool, args ...string) {
		withServer(t, args, func(client *sdk.Client) {
			for _, r := range records {
				if kept(r) {
					_, err := client.ImportSession(t.Context(), r.name, bytes.NewReader(files[r.name]))
					must(t, err)
					feed(t, client, r.name, r.batches(r.samples-logged, r.samples), false)
				}
			}
		})
	}
	keep(func(r record) bool { return r.inFolder }, "--data-dir", folder)
	writeZip(t, filepath.Join(made, "folder.zip"), folder)
	nats := startNATS(t, streams)
	keep(func(r record) bool { return r.inJetStream }, "--nats", nats.ClientURL())
	nats.Shutdown()
	nats.WaitForShutdown()
	writeZip(t, filepath.Join(made, "jetstream.zip"), streams)

	// CopyFS replaces no file, so a format that has fixtures keeps them.
	must(t, os.CopyFS(filepath.Join("testdata", fmt.Sprint("format", format)), os.DirFS(made)))
}

// withServer runs the koopstreamd of -write for the length of use.
func withServer(t *testing.T, args []string, use func(*sdk.Client)) {
	s, err := daemon.Start(*writer, t.Output(), args...)
	must(t, err)
	defer s.Kill()
	must(t, s.Ready())
	use(dial(t, s.GRPC))
	must(t, s.Process.Signal(os.Interrupt))
	<-s.Exited
}

func export(t *testing.T, client *sdk.Client, name string) []byte {
	var file bytes.Buffer
	must(t, client.ExportSession(t.Context(), name, &file))
	return file.Bytes()
}

func writeAnswer(t *testing.T, client *sdk.Client, dir string, spectrum *sdk.Spectrum) {
	session, err := client.Session(t.Context(), spectrum.Session)
	must(t, err)
	spectrum.SingularValues, spectrum.Rejected = nil, nil
	form := protojson.MarshalOptions{UseProtoNames: true}
	var a answer
	a.Session, err = form.Marshal(session)
	must(t, err)
	a.Spectrum, err = form.Marshal(spectrum)
	must(t, err)
	text, err := json.Marshal(a)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, session.Name+".json"), append(text, '\n'), 0o644))
}

func writeExport(t *testing.T, dir, name string, file []byte) {
	var packed bytes.Buffer
	w, err := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	must(t, err)
	_, err = w.Write(file)
	must(t, errors.Join(err, w.Close()))
	must(t, os.WriteFile(filepath.Join(dir, name+".koop.gz"), packed.Bytes(), 0o644))
}

func writeZip(t *testing.T, archive, dir string) {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	must(t, errors.Join(w.AddFS(os.DirFS(dir)), w.Close()))
	must(t, os.WriteFile(archive, packed.Bytes(), 0o644))
}
