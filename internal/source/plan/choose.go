package plan

import (
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// askedColumns returns the channels that the options or the first file demand.
func (p *Plan) askedColumns() ([]*column.Column, error) {
	var asked []*column.Column
	if like := p.Req.Like; like != nil {
		byName := like.Named && p.Understood.Named
		for _, channel := range like.Chosen {
			at := slices.IndexFunc(p.Columns, func(col *column.Column) bool { return col.Name == channel.Name })
			if at < 0 {
				at = slices.IndexFunc(p.Columns, func(col *column.Column) bool { return strings.EqualFold(col.Name, channel.Name) })
			}
			if !byName && len(p.Columns) == len(like.Columns) {
				at = channel.Number - 1
			} else if !byName && len(p.Req.Columns) == 0 {
				at = -1
			}
			if at < 0 && len(p.Req.Columns) == 0 {
				return nil, decode.Refuse("its columns, %s, do not match the first file's channel %q", p.Listing(), channel.Name).
					Advise("choose columns that all the files have, by name or by number, with --columns")
			} else if at >= 0 {
				asked = append(asked, p.Columns[at])
			}
		}
		if len(p.Req.Columns) == 0 {
			return asked, nil
		}
		asked = nil
	}
	for _, name := range p.Req.Columns {
		columns, err := p.Find("--columns", name)
		if err != nil {
			return nil, err
		}
		for _, col := range columns {
			if slices.Contains(asked, col) {
				return nil, decode.Refuse("--columns names %s twice", col.Title())
			}
			asked = append(asked, col)
		}
	}
	return asked, nil
}
