package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/sdk"
)

func (a *app) list() *cobra.Command {
	var json bool
	var prefix string
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the sessions, with their verdicts",
		Example: "  koopstream list\n  koopstream list --prefix bridge/ --json",
		Args:    cobra.NoArgs,
	}
	addJSON(cmd, &json)
	cmd.Flags().StringVar(&prefix, "prefix", "", "only sessions whose names start with `TEXT`")
	cmd.RunE = a.run(func(ctx context.Context, _ []string) error {
		return a.withServer(func(client *sdk.Client) error {
			var all []*pb.Session
			for session, err := range client.Sessions(ctx, prefix) {
				if err != nil {
					return err
				}
				all = append(all, session)
			}
			switch {
			case json:
				return render.JSON(a.console, &pb.ListSessionsResponse{Sessions: all})
			case len(all) == 0:
				a.console.Say("no sessions; start one with: koopstream stream FILE --session NAME")
				return nil
			default:
				return a.console.Print(sessionTable(all, a.console.Cells())...)
			}
		})
	})
	return cmd
}

func sessionTable(all []*pb.Session, cells int) []string {
	column := func(cell func(*pb.Session) string) []string {
		return render.Cells(all, func(s *pb.Session) string {
			if s.GetDamage() != "" {
				return ""
			}
			return cell(s)
		})
	}
	return render.Table([]render.Column{
		{Title: "session", Left: true, Cells: render.Cells(all, (*pb.Session).GetName)},
		{Title: "samples", Cells: column(func(s *pb.Session) string { return render.Count(s.GetReceivedOffset()) })},
		{Title: "channels", Spare: 3, Cells: column(func(s *pb.Session) string { return strconv.Itoa(sdk.Width(s.GetSettings())) })},
		{Title: "method", Spare: 2, Left: true, Cells: column(func(s *pb.Session) string { return render.Method(s.GetSettings().GetMethod()) })},
		{Title: "verdict", Left: true, Cells: column(func(s *pb.Session) string { return render.Verdict(s.GetVerdict()) })},
		{Title: "last sample", Spare: 1, Left: true, Cells: column(func(s *pb.Session) string {
			if s.GetUpdateTime() == nil || s.GetReceivedOffset() == 0 {
				return ""
			}
			return s.GetUpdateTime().AsTime().Local().Format(time.DateTime)
		})},
		{Title: "state", Left: true, Cells: render.Cells(all, func(s *pb.Session) string {
			switch {
			case s.GetDamage() != "":
				return "damaged: " + s.GetDamage()
			case s.GetFinished():
				return "finished"
			default:
				return "open"
			}
		})},
	}, cells)
}

func (a *app) delete() *cobra.Command {
	var session string
	cmd := &cobra.Command{
		Use:     "delete --session NAME",
		Short:   "Remove a session, and free its name and its space",
		Example: "  koopstream delete --session wing",
	}
	a.requireSession(cmd, &session)
	cmd.RunE = a.run(func(ctx context.Context, _ []string) error {
		return a.withServer(func(client *sdk.Client) error { return client.DeleteSession(ctx, session) })
	})
	return cmd
}

func (a *app) export() *cobra.Command {
	var session, output string
	cmd := &cobra.Command{
		Use:   "export --session NAME",
		Short: "Save a session to a file, as a backup or to move it",
		Long:  "Save a session to standard output, or to a file, which is replaced only once\nthe whole session is on the disk.",
		Example: `  koopstream export --session wing --output wing.koop
  koopstream export --session wing | koopstream import - --server other:7420`,
	}
	a.requireSession(cmd, &session)
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to write")
	cmd.RunE = a.run(func(ctx context.Context, _ []string) error {
		return a.withServer(func(client *sdk.Client) error {
			write := func(w io.Writer) error { return client.ExportSession(ctx, session, w) }
			switch {
			case output != "" && output != "-":
				return replaceFile(output, write)
			case a.console.Cells() > 0:
				return unusable("an export is not text; give --output FILE, or redirect it")
			default:
				return write(a.console)
			}
		})
	})
	return cmd
}

// replaceFile puts what write writes at path, whole or not at all. A device or
// a pipe is written as it is.
func replaceFile(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return unusable("%v", err)
		}
		defer file.Close()
		return write(file)
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return unusable("cannot write %s: %v", path, errors.Unwrap(err))
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if err := write(file); err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

func (a *app) importSession() *cobra.Command {
	var name string
	var json bool
	cmd := &cobra.Command{
		Use:     "import FILE",
		Short:   "Create a session from an exported file",
		Example: "  koopstream import wing.koop\n  koopstream import wing.koop --session wing-copy",
		Args:    cobra.MatchAll(needFiles, cobra.MaximumNArgs(1)),
	}
	a.addSession(cmd, &name, "the `NAME` to give it (default the one in the file)")
	addJSON(cmd, &json)
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		from := a.Stdin
		if args[0] != "-" {
			file, err := os.Open(args[0])
			if err != nil {
				return unusable("%v", err)
			}
			defer file.Close()
			from = file
		}
		return a.withServer(func(client *sdk.Client) error {
			session, err := client.ImportSession(ctx, name, from)
			switch {
			case status.Code(err) == codes.DataLoss:
				return unusable("%s: %s", args[0], message(err))
			case err != nil:
				return err
			case json:
				return render.JSON(a.console, session)
			default:
				return a.console.Print(sessionTable([]*pb.Session{session}, a.console.Cells())...)
			}
		})
	})
	return cmd
}
