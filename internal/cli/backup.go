package cli

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/local"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/sdk"
)

// A backup is a folder of exports, each of which holds its session's name.
const exportExtension = ".koop"

var notInFileName = regexp.MustCompile(`[^A-Za-z0-9]+`)

// exportFileName returns a name that any file system takes, that hints at the
// session's, and that no other session shares, whatever the case of its letters.
func exportFileName(session string) string {
	hint := strings.Trim(notInFileName.ReplaceAllString(session, "-"), "-")
	sum := sha256.Sum256([]byte(session))
	return fmt.Sprintf("%.48s_%x%s", hint, sum[:12], exportExtension)
}

// folderCommand completes backup or restore.
func (a *app) folderCommand(cmd *cobra.Command, work func(ctx context.Context, client *sdk.Client, folder, prefix string) error) *cobra.Command {
	prefix := cmd.Flags().String("prefix", "", "only sessions whose names start with `TEXT`")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New("name one folder")
		}
		return nil
	}
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		return a.withServer(func(client *sdk.Client) error { return work(ctx, client, args[0], *prefix) })
	})
	return cmd
}

func (a *app) backup() *cobra.Command {
	return a.folderCommand(&cobra.Command{
		Use:   "backup FOLDER",
		Short: "Save every session to a folder, while the server goes on",
		Long: `Export every session to a file of its own in the folder. A file that is there
is replaced only by a whole one, and none is removed.`,
		Example: "  koopstream backup /backups/monday\n  koopstream backup bridges --prefix bridge/",
	}, a.backUp)
}

func (a *app) restore() *cobra.Command {
	return a.folderCommand(&cobra.Command{
		Use:   "restore FOLDER",
		Short: "Create the sessions of a backup",
		Long: `Import every export in the folder. A session that exists is never replaced, so
the command can be run again after a failure.`,
		Example: "  koopstream restore /backups/monday\n  koopstream restore /backups/monday --prefix bridge/",
	}, a.restoreFrom)
}

// A tally counts the sessions of a command that goes on past those that fail.
type tally struct {
	*app
	done, failed uint64
}

// add counts one outcome, and returns an error that all the rest would meet too.
func (t *tally) add(ctx context.Context, what string, err error) error {
	switch code := status.Code(err); {
	case err == nil:
		t.done++
		t.console.Status(render.Counted(t.done, "session"))
	case ctx.Err() != nil, code == codes.Unavailable, code == codes.Unauthenticated:
		return err
	default:
		t.failed++
		t.console.Say("%s: %s", what, message(err))
	}
	return nil
}

// report prints the count, and fails if any session did.
func (t *tally) report(verb string) error {
	t.console.Status("")
	if err := t.console.Print(verb + " " + render.Counted(t.done, "session")); err != nil || t.failed == 0 {
		return err
	}
	return exit(exitFailed, "%s could not be %s", render.Counted(t.failed, "session"), verb)
}

func (a *app) backUp(ctx context.Context, client *sdk.Client, folder, prefix string) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return unusable("%v", err)
	}
	saved, current := tally{app: a}, map[string]bool{}
	for session, err := range client.Sessions(ctx, prefix) {
		if err != nil {
			return err
		}
		name := session.GetName()
		path := filepath.Join(folder, exportFileName(name))
		err = replaceFile(path, func(w io.Writer) error { return client.ExportSession(ctx, name, w) })
		if status.Code(err) == codes.NotFound {
			continue // deleted since it was listed
		}
		current[path] = true
		if err := saved.add(ctx, fmt.Sprintf("session %q", name), err); err != nil {
			return err
		}
	}
	syncFolder(folder)
	paths, err := exportsIn(folder)
	if err != nil {
		return err
	}
	var stale uint64
	for _, path := range paths {
		if current[path] {
			continue
		}
		if session, err := describeExport(path); err == nil && strings.HasPrefix(session.GetName(), prefix) {
			stale++
		}
	}
	if stale > 0 {
		a.console.Say("note: the folder also has %s from before, which restore would bring back", render.Counted(stale, "export"))
	}
	return saved.report("saved")
}

// syncFolder makes the names in a folder durable, where the system can.
func syncFolder(folder string) {
	if dir, err := os.Open(folder); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}

func exportsIn(folder string) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, unusable("%v", err)
	}
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, exportExtension) && !strings.HasPrefix(name, ".") {
			paths = append(paths, filepath.Join(folder, name))
		}
	}
	return paths, nil
}

func describeExport(path string) (*pb.Session, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return local.DescribeExport(file)
}

func (a *app) restoreFrom(ctx context.Context, client *sdk.Client, folder, prefix string) error {
	paths, err := exportsIn(folder)
	if err != nil {
		return err
	}
	restored := tally{app: a}
	for _, path := range paths {
		// A file that cannot be described may still be one that the server reads.
		saved, err := describeExport(path)
		if err == nil && !strings.HasPrefix(saved.GetName(), prefix) {
			continue
		}
		if err == nil || prefix == "" {
			err = restoreFile(ctx, client, path, saved)
		}
		if err := restored.add(ctx, path, err); err != nil {
			return err
		}
	}
	if restored.done+restored.failed == 0 && prefix != "" {
		return unusable("%s has no export of a session whose name starts with %q", folder, prefix)
	}
	if restored.done+restored.failed == 0 {
		a.console.Say("note: %s has no %s files", folder, exportExtension)
	}
	return restored.report("restored")
}

// restoreFile imports a file, unless the server has just that session already.
func restoreFile(ctx context.Context, client *sdk.Client, path string, saved *pb.Session) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = client.ImportSession(ctx, "", file)
	if status.Code(err) != codes.AlreadyExists || saved == nil {
		return err
	}
	there, err := client.Session(ctx, saved.GetName())
	if err != nil {
		return err
	}
	if there.GetReceivedOffset() == saved.GetReceivedOffset() && proto.Equal(there.GetDigest(), saved.GetDigest()) &&
		proto.Equal(there.GetCreateTime(), saved.GetCreateTime()) {
		return nil
	}
	return fmt.Errorf("session %q exists with %s, and is not the file's, which has %s; delete it to restore this one",
		saved.GetName(), render.Counted(there.GetReceivedOffset(), "sample"), render.Count(saved.GetReceivedOffset()))
}
