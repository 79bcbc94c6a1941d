package grpcapi

// The service's own bounds. docs/api.md lists them with those of packages wire,
// stream and analysis.
const (
	defaultPageSize = 100
	maxPageSize     = 1000

	// maxCallsPerConnection bounds the calls that one connection has open; more
	// wait in the client.
	maxCallsPerConnection = 16384
	maxHeaderBytes        = 64 << 10
	// maxOtherRequestBytes bounds a request for health, which needs no token, or reflection.
	maxOtherRequestBytes = 4 << 10
	// maxItems bounds each list in a request, such as its runs, other than of samples.
	maxItems = 1 << 16

	defaultRecentSamples = 1000
	// exportPieceBytes is small, as gRPC keeps two pieces for a reader that has stalled.
	exportPieceBytes = 64 << 10

	// concurrentQueries bounds the eigenfunctions, forecasts and the like that
	// are being computed, and so their memory. Further calls wait.
	concurrentQueries = 4
)
