package source

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// askedColumns returns the channels that the options or the first file demand.
func (p *plan) askedColumns() ([]*column, error) {
	var asked []*column
	if like := p.req.like; like != nil {
		byName := like.named && p.understood.named
		for _, channel := range like.Channels {
			at := slices.IndexFunc(p.columns, func(col *column) bool { return col.Name == channel.Name })
			if at < 0 {
				at = slices.IndexFunc(p.columns, func(col *column) bool { return strings.EqualFold(col.Name, channel.Name) })
			}
			if !byName && len(p.columns) == len(like.Columns) {
				at = channel.Number - 1
			} else if !byName && len(p.req.Columns) == 0 {
				at = -1
			}
			if at < 0 && len(p.req.Columns) == 0 {
				return nil, refuse("its columns, %s, do not match the first file's channel %q", p.listing(), channel.Name).
					fix("choose columns that all the files have, by name or by number, with --columns")
			} else if at >= 0 {
				asked = append(asked, p.columns[at])
			}
		}
		if len(p.req.Columns) == 0 {
			return asked, nil
		}
		asked = nil
	}
	for _, name := range p.req.Columns {
		columns, err := p.find("--columns", name)
		if err != nil {
			return nil, err
		}
		for _, col := range columns {
			if slices.Contains(asked, col) {
				return nil, refuse("--columns names %s twice", col.title())
			}
			asked = append(asked, col)
		}
	}
	return asked, nil
}

// find returns the column with a name or number, or those of a range such as 2-5.
func (p *plan) find(flag, name string) ([]*column, error) {
	name = strings.Join(strings.Fields(printable(name)), " ")
	squeeze := func(text string) string { return strings.Join(words(text), "") }
	number, notNumber := strconv.Atoi(strings.TrimPrefix(name, "#"))
	for _, matches := range []func(col *column) bool{
		func(col *column) bool { return col.written == name },
		func(col *column) bool { return strings.EqualFold(col.written, name) },
		func(col *column) bool { return strings.EqualFold(col.Name, name) },
		func(col *column) bool { return notNumber == nil && col.Number == number },
		func(col *column) bool { base, _ := cutUnit(col.written); return strings.EqualFold(base, name) },
		func(col *column) bool { return notNumber != nil && squeeze(col.Name) == squeeze(name) },
		func(col *column) bool {
			base, _ := cutUnit(col.Name)
			return notNumber != nil && squeeze(base) == squeeze(name)
		},
	} {
		found := slices.DeleteFunc(slices.Clone(p.columns), func(col *column) bool { return name == "" || !matches(col) })
		switch {
		case len(found) > 1:
			return nil, refuse("%s %q fits both %s and %s", flag, name, found[0].title(), found[1].title()).fix("give the column's number")
		case len(found) == 1 && notNumber == nil && found[0].Number != number:
			p.note("%s %s was taken as the name of column %d; write #%d for the column with that number", flag, name, found[0].Number, number)
			fallthrough
		case len(found) == 1:
			return found, nil
		}
	}
	from, to, _ := strings.Cut(name, "-")
	first, _ := strconv.Atoi(from)
	if last, _ := strconv.Atoi(to); first >= 1 && first <= last && last <= len(p.columns) {
		return p.columns[first-1 : last], nil
	}
	return nil, refuse("there is no column %q", name).fix("%s takes a name or a number from 1, and there are %s", flag, p.listing())
}

// listing names the columns for a message.
func (p *plan) listing() string {
	const most = 24
	if !p.understood.named {
		return plural(int64(len(p.columns)), "column") + " without names"
	}
	var names []string
	for _, col := range p.columns[:min(len(p.columns), most)] {
		names = append(names, quote([]byte(col.Name)))
	}
	if len(p.columns) > most {
		names = append(names, fmt.Sprintf("and %d more", len(p.columns)-most))
	}
	return strings.Join(names, ", ")
}
