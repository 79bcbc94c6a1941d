package source

import "github.com/koopstream/koopstream/internal/source/decode"

// What a caller gives and gets is defined in package decode, which the formats share.
type (
	Options = decode.Options
	Info    = decode.Info
	Column  = decode.Column
	Batch   = decode.Batch
	Error   = decode.Error
)

// RoleSignal is the role of the columns that are channels by default.
const RoleSignal = decode.RoleSignal

// The limits that callers meet.
const (
	MaxColumns = decode.MaxColumns
	MaxListed  = decode.MaxListed
)
