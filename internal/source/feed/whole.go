package feed

import (
	"context"
	"io"
)

// Whole returns a Buffer of bytes that have all arrived. It does not copy them.
func Whole(ctx context.Context, data []byte) *Buffer {
	return &Buffer{ctx: ctx, data: data, err: io.EOF}
}
