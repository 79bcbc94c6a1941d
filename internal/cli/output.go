package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
	"github.com/koopstream/koopstream/sdk"
)

// plotFile is the value of --plot, checked before any work is done.
type plotFile string

func (p *plotFile) Set(path string) error {
	*p = plotFile(path)
	if err := checkFolder(path); err != nil {
		return err
	}
	_, err := plot.FormatOf(path)
	return err
}

func (p *plotFile) String() string { return "" }
func (p *plotFile) Type() string   { return "FILE" }

func (p *plotFile) add(cmd *cobra.Command) {
	cmd.Flags().Var(p, "plot", "write the figure, .svg or .png")
}

func addJSON(cmd *cobra.Command, json *bool) {
	cmd.Flags().SortFlags = false
	cmd.Flags().BoolVar(json, "json", false, "print JSON, one object a line")
}

// outputFlags say how to show a spectrum.
type outputFlags struct {
	json, rejected bool
	top            uint
	plot           plotFile
}

func (f *outputFlags) add(cmd *cobra.Command) {
	addJSON(cmd, &f.json)
	f.plot.add(cmd)
	cmd.Flags().UintVar(&f.top, "top", 10, "list the `N` largest modes; 0 lists all")
	cmd.Flags().BoolVar(&f.rejected, "rejected", false, "also list the candidates that were left out, and why")
}

// display shows a session's spectra: each update as it comes, then the last.
type display struct {
	app   *app
	flags *outputFlags
	name  string
	dated bool // times are dates
	// lastOnly prints no updates, though a terminal still shows them passing.
	lastOnly bool

	trends  render.Trends
	live    bool         // a frame has been drawn
	printed *pb.Spectrum // the last update printed
	err     error        // the first failure to print
}

func (d *display) inPlace() bool { return !d.flags.json && d.app.console.Cells() > 0 }

func (d *display) view() render.View {
	view := render.View{Name: d.name, Dated: d.dated, Top: int(min(d.flags.top, 1<<30)), Cells: d.app.console.Cells(), Rejected: d.flags.rejected}
	if d.live {
		view.Trends = &d.trends
	}
	return view
}

// follow shows updates until the channel is closed. A terminal is redrawn no
// faster than the eye can use.
func (d *display) follow(updates <-chan *pb.Spectrum) {
	var pending *pb.Spectrum
	var rested <-chan time.Time
	for {
		select {
		case s, ok := <-updates:
			if !ok {
				return
			}
			if !d.inPlace() {
				d.print(s)
				continue
			}
			d.trends.Add(s)
			pending = s
		case <-rested:
			rested = nil
		}
		if pending != nil && rested == nil {
			d.draw(pending)
			pending, rested = nil, time.After(50*time.Millisecond)
		}
	}
}

func (d *display) print(s *pb.Spectrum) {
	if d.lastOnly || d.err != nil || proto.Equal(s, d.printed) {
		return
	}
	if d.printed = s; d.flags.json {
		d.err = render.JSON(d.app.console, reworded(s))
	} else {
		d.err = d.app.console.Print(render.Line(s))
	}
}

// draw fits the table to the window by listing fewer modes, so that the verdict
// stays in sight.
func (d *display) draw(s *pb.Spectrum) {
	d.live = true
	view := d.view()
	lines := render.Spectrum(s, view)
	if over := len(lines) - d.app.console.Lines(); over > 0 {
		if view.Top == 0 || view.Top > len(s.GetModes()) {
			view.Top = len(s.GetModes())
		}
		view.Top, view.Rejected = max(view.Top-over-1, 1), false
		lines = render.Spectrum(s, view)
	}
	for _, warning := range s.GetWarnings() {
		if more := render.Wrap("warning: "+withFlags(warning), view.Cells); len(lines)+len(more) <= d.app.console.Lines() {
			lines = append(lines, more...)
		}
	}
	d.app.console.Frame(lines)
}

// finish prints the last spectrum and its warnings, and writes its figure.
func (d *display) finish(ctx context.Context, client *sdk.Client, s *pb.Spectrum) error {
	if s == nil {
		return errors.New("the server sent no spectrum")
	}
	d.app.console.Frame(nil)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer cancel()
	var evidence plot.Evidence
	var plotErr error
	if d.flags.plot != "" { // while the modes have the server's ids
		evidence, plotErr = plot.Gather(ctx, client, s)
	}
	renumber := func(*pb.GetModeHistoryResponse) {}
	if d.lastOnly && !d.live {
		renumber = numberByPlace(s)
	}
	if d.flags.json {
		d.lastOnly = false
		d.print(s)
	} else if d.err == nil {
		lines := render.Spectrum(s, d.view())
		if d.printed != nil {
			lines = append([]string{""}, lines...)
		}
		d.err = d.app.console.Print(lines...)
	}
	d.app.warn(s.GetWarnings())
	if err := cmp.Or(d.err, plotErr); err != nil || d.flags.plot == "" {
		return err
	}
	history, err := client.ModeHistory(ctx, s.GetSession())
	if err != nil {
		return err
	}
	renumber(history)
	return plot.Sheet(s, evidence, history).Save(string(d.flags.plot))
}

// numberByPlace gives the modes of files the ids that a single solve would, so
// that --mode means one thing whatever solves came before. It returns the
// function that does the same to their history.
func numberByPlace(s *pb.Spectrum) func(*pb.GetModeHistoryResponse) {
	place := make(map[uint32]uint32, len(s.GetModes()))
	for i, mode := range s.GetModes() {
		place[mode.GetId()] = uint32(i + 1)
		mode.Id = uint32(i + 1)
	}
	return func(history *pb.GetModeHistoryResponse) {
		for _, mode := range history.GetModes() {
			mode.Id = place[mode.GetId()]
		}
		history.Modes = slices.DeleteFunc(history.GetModes(), func(m *pb.ModeHistory) bool { return m.GetId() == 0 })
	}
}

func (a *app) warn(warnings []string) {
	for _, warning := range warnings {
		a.console.Say("warning: %s", withFlags(warning))
	}
}
