package estimator

import "github.com/koopstream/koopstream/internal/dmd"

// A Config is a session's settings as every estimator sees them: resolved, checked,
// and with time counted in steps.
type Config struct {
	Channels int
	// Principal says that the channels are principal components already.
	Principal bool
	// Names name the channels in warnings.
	Names []string
	// Delays has the columns of X for each channel, or nothing to choose from the data.
	Delays []int
	// Rank bounds the order; 0 leaves it to the threshold or the data.
	Rank int
	// Window and HalfLife are in steps; 0 forgets nothing.
	Window, HalfLife float64
	// Tolerance is the relative change in frequency that matters.
	Tolerance float64

	// The rest is for the paper's methods. Threshold drops smaller singular values
	// of X, Scale weighs channels against the first, and Stride is the number of
	// steps between rows, where 0 means 1.
	Threshold float64
	Scale     dmd.Scaling
	Stride    int
}
