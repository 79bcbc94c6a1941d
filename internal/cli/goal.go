package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/sdk"
)

// A goal is what a command waits for, and then stops. The zero goal is never met.
type goal struct{ converged, settled bool }

func (g *goal) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&g.converged, "until-converged", false, "stop once the spectrum has converged; exit with 3 if it never does")
	cmd.Flags().BoolVar(&g.settled, "until-settled", false, "stop once every mean has settled; with --until-converged, once both hold")
}

func (g goal) set() bool { return g.converged || g.settled }

func (g goal) met(s *pb.Spectrum) bool { return g.set() && len(g.lacks(s)) == 0 }

// lacks says in what a spectrum falls short.
func (g goal) lacks(s *pb.Spectrum) (faults []string) {
	if g.converged && s.GetVerdict() != sdk.VerdictConverged {
		faults = append(faults, "the spectrum converged; the verdict is: "+render.Verdict(s.GetVerdict()))
	}
	if g.settled && !sdk.Settled(s) {
		faults = append(faults, fmt.Sprintf("every mean settled; the state is: %s", render.MeanState(render.Gravest(s))))
	}
	return faults
}

// status is the command's outcome, given the last spectrum printed, so that the two
// cannot disagree.
func (g goal) status(ctx context.Context, s *pb.Spectrum) error {
	faults := g.lacks(s)
	if len(faults) == 0 {
		return nil
	}
	cause := "the input ended"
	if ctx.Err() != nil {
		cause = "interrupted"
	}
	return exit(exitUnconverged, "%s before %s", cause, strings.Join(faults, "; and before "))
}
