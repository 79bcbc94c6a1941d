package estimator

// A Config is a session's settings as every estimator sees them: resolved, checked,
// and with time counted in steps.
type Config struct {
	Channels int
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
}
