package grpcapi

// The service's own bounds. docs/api.md lists them with those of packages wire,
// stream and analysis.
const (
	defaultPageSize = 100
	maxPageSize     = 1000

	// maxRuns bounds the runs that a request brings to be evaluated.
	maxRuns = 1 << 16

	defaultRecentSamples = 1000
	exportPieceBytes     = 1 << 20

	// concurrentQueries bounds the eigenfunctions, forecasts and the like that
	// are being computed, and so their memory. Further calls wait.
	concurrentQueries = 4
)
