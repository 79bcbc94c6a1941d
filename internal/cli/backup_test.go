package cli_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/sdk"
)

func (u *user) dial() *sdk.Client {
	client, err := sdk.Dial(u.env["KOOPSTREAM_SERVER"], sdk.Options{})
	u.check(err)
	u.Cleanup(func() { _ = client.Close() })
	return client
}

func (u *user) sessionNames() (names []string) {
	for session, err := range u.dial().Sessions(u.Context(), "") {
		u.check(err)
		names = append(names, session.GetName())
	}
	return names
}

func TestBackupAndRestoreKeepAnyName(t *testing.T) {
	names := []string{"a", "A", "a/b", "a-b", "../up", "/root", ".", "..", "-", "CON", "a\\b:c*?", "two words ", "潮汐/Ω", strings.Repeat("é", 64), strings.Repeat("x", 128)}
	slices.Sort(names)
	settings := &sdk.Settings{Channels: []string{"x"}, Step: new(1.0)}
	from, to := newUserWithServer(t), newUserWithServer(t)
	to.dir = from.dir
	for _, name := range names {
		_, err := from.dial().CreateSession(t.Context(), name, settings)
		from.check(err)
	}
	from.ok("backup @deep/folder").prints("saved 15 sessions")
	files, err := filepath.Glob(filepath.Join(from.dir, "deep", "*", "*"))
	if err != nil || len(files) != len(names) {
		t.Fatalf("the backup is %q: %v", files, err)
	}

	to.run("restore @deep/folder --prefix z").exits(2, `starts with "z"`)
	to.ok("restore @deep/folder --prefix a/").prints("restored 1 session")
	if got := to.sessionNames(); !slices.Equal(got, []string{"a/b"}) {
		t.Errorf("with a prefix, restored %q", got)
	}
	to.ok("restore @deep/folder").prints("restored 15 sessions")
	if got := to.sessionNames(); !slices.Equal(got, names) {
		t.Errorf("restored %q", got)
	}

	// One that differs is not replaced, and neither that nor a damaged file stops the rest.
	client := to.dial()
	to.check(client.DeleteSession(t.Context(), "A"))
	to.check(client.DeleteSession(t.Context(), "潮汐/Ω"))
	_, err = client.CreateSession(t.Context(), "A", settings)
	to.check(err)
	to.check(os.WriteFile(filepath.Join(from.dir, "deep", "folder", "0.koop"), []byte("time,x\n"), 0o600))
	to.run("restore @deep/folder").exits(1, `session "A" exists`, "0.koop: the file cannot be imported", "2 sessions could not be restored")
	if got := to.sessionNames(); !slices.Equal(got, names) {
		t.Errorf("restored %q", got)
	}

	from.check(from.dial().DeleteSession(t.Context(), "a/b"))
	from.run("backup @deep/folder --prefix a").exits(0, "also has 1 export").prints("saved 3 sessions")
	to.run("restore @nowhere").exits(2, "nowhere")
}
