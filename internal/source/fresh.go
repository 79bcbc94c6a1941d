package source

import (
	"context"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
)

// awaitFresh returns the one file, of those named or matched, that a run writes from now
// on. It sets req to follow that file without what it held before.
func awaitFresh(ctx context.Context, paths []string, req *decode.Request) ([]string, error) {
	if req.Join || req.Beside || req.Snapshots || slices.Contains(paths, "-") {
		return nil, decode.Refuse("--fresh follows one file, so it takes neither standard input nor --join, --beside or --snapshots")
	}
	path, stale, err := feed.AwaitFresh(ctx, paths, func() { req.Tell("waiting for a run to write " + strings.Join(paths, " or ")) })
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		return nil, cannotOpen(path, err)
	case stale != nil:
		req.Tell("following " + path + ", without the rows that it had")
	default:
		req.Tell("following " + path)
	}
	req.Follow, req.Stale = true, stale
	return []string{path}, nil
}
