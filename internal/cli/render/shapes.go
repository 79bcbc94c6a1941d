package render

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// standing is the collinearity from which a shape is given by signs, and not by angles.
const standing = 0.9

// Shapes gives mode shapes as lines: a column a mode and a row a channel or, for a field, a
// row a mode. Columns that do not fit the width go in further tables.
func Shapes(shapes *pb.GetModeShapesResponse, cells int) []string {
	cycles, _, _ := units(shapes.GetTimeUnit())
	if shapes.GetField() {
		return fieldShapes(shapes, cycles, cells)
	}
	names := Column{Title: "mode", Left: true, Cells: slices.Concat(
		[]string{cycles, "collinearity"}, Cells(shapes.GetChannels(), func(name string) string { return Abridge(name, 24) }))}
	var lines []string
	columns := []Column{names}
	for _, shape := range shapes.GetShapes() {
		column := Column{Title: modeID(shape), Cells: []string{frequency(shape.GetMode()), collinearity(shape)}}
		for c, re := range shape.GetRe() {
			column.Cells = append(column.Cells, entry(re, shape.GetIm()[c], shape.GetCollinearity() >= standing))
		}
		if cells > 0 && len(columns) > 1 && Width(Table(append(columns, column), 0)[0]) > cells {
			lines, columns = slices.Concat(lines, Table(columns, 0), []string{""}), []Column{names}
		}
		columns = append(columns, column)
	}
	return append(lines, Table(columns, 0)...)
}

func modeID(shape *pb.ModeShape) string { return strconv.Itoa(int(shape.GetMode().GetId())) }

func collinearity(shape *pb.ModeShape) string { return fmt.Sprintf("%.2f", shape.GetCollinearity()) }

// entry writes one value of a shape: signed, or as a size and an angle.
func entry(re, im float64, signed bool) string {
	if signed {
		return strings.Replace(fmt.Sprintf("%+.3f", re), "-0.000", "+0.000", 1)
	}
	return fmt.Sprintf("%.3f %+4d°", math.Hypot(re, im), int(math.Round(math.Atan2(im, re)*180/math.Pi)))
}

func fieldShapes(shapes *pb.GetModeShapesResponse, cycles string, cells int) []string {
	column := func(title string, cell func(*pb.ModeShape) string) Column {
		return Column{Title: title, Cells: onPoint(Cells(shapes.GetShapes(), cell))}
	}
	return Table([]Column{
		column("mode", modeID),
		column(cycles, func(s *pb.ModeShape) string { return frequency(s.GetMode()) }),
		column("collinearity", collinearity),
		column("peak", func(s *pb.ModeShape) string { return Digits(math.Hypot(s.GetScale().GetRe(), s.GetScale().GetIm()), 4) }),
		{Title: "at index", Left: true, Cells: Cells(shapes.GetShapes(), func(s *pb.ModeShape) string {
			return indices(max(slices.Index(s.GetRe(), 1), 0), shapes.GetDimensions())
		})},
	}, cells)
}

// indices writes the place of an array's element, counted from 0 on each axis.
func indices(element int, dimensions []uint32) string {
	place := make([]string, len(dimensions))
	for i, length := range slices.Backward(dimensions) {
		place[i] = strconv.Itoa(element % int(length))
		element /= int(length)
	}
	return "[" + strings.Join(place, ", ") + "]"
}

// Sides writes a snapshot's dimensions as "300 × 100".
func Sides(dimensions []uint32) string {
	return strings.Join(Cells(dimensions, func(n uint32) string { return Count(uint64(n)) }), " × ")
}

// reduction says how a field was reduced, or nothing for channels.
func reduction(field *pb.FieldBasis) string {
	if field == nil {
		return ""
	}
	text := Sides(field.GetDimensions()) + " points"
	if masked := field.GetMaskedPoints(); masked > 0 {
		text += ", " + Count(masked) + " masked"
	}
	text += ", reduced to " + Counted(uint64(field.GetRank()), "direction")
	const rounding = 1e-12
	if dropped := field.GetDroppedEnergy(); dropped > rounding {
		return text + " that leave out " + Digits(100*dropped, 2) + "% of the energy"
	}
	return text + " that leave nothing out"
}
