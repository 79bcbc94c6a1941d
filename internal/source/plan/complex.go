package plan

import (
	"slices"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// pairChannels makes two channels of each, if any is complex. Otherwise it checks
// the pairs that the options declare.
func (p *Plan) pairChannels() error {
	u := &p.Understood
	u.Complex = slices.ContainsFunc(p.Channels, func(col *column.Column) bool { return col.Complex })
	if !u.Complex {
		u.Complex = p.Req.Complex
		if u.Complex && len(p.Channels)%2 == 1 {
			return decode.Refuse("--complex takes the channels in pairs, and there are %d", len(p.Channels)).
				Advise("name the real and imaginary parts among %s with --columns", p.Listing())
		}
		return nil
	}
	// A marker cannot be told from the range of the real parts.
	exact := *p.Req
	exact.NoMarkers = true
	var parts []*column.Column
	for _, col := range p.Channels {
		re, im := *col, *col
		re.Name, re.Complex = col.Name+decode.RealSuffix, true
		im.Name, im.Complex = col.Name+decode.ImagSuffix, true
		im.Imag, im.Wary, im.Markers = true, true, column.NewMarkers(nil, &exact)
		parts = append(parts, &re, &im)
	}
	p.Channels = parts
	return nil
}
