package plot

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	gonum "gonum.org/v1/plot"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// angleAxis spans one turn, from first·π, which is −1 or 0.
func angleAxis(label string, first int) axis {
	a := axis{label: label}
	for i, words := range []string{"−π", "0", "π", "2π"}[first+1 : first+4] {
		a.fixed = append(a.fixed, gonum.Tick{Value: float64(first+i) * math.Pi, Label: words})
		a.hold(a.fixed[i].Value)
	}
	return a
}

// plane returns the two of a torus's angles to draw a mode over: those on which
// it depends, and then the first. It fails if two are not enough.
func plane(mode *pb.Mode, dimension int) (angles [2]int, ok bool) {
	var chosen []int
	for i, k := range mode.GetLattice() {
		if k != 0 && i < dimension {
			chosen = append(chosen, i)
		}
	}
	for i := 0; i < dimension && len(chosen) < 2; i++ {
		if !slices.Contains(chosen, i) {
			chosen = append(chosen, i)
		}
	}
	if len(chosen) != 2 {
		return angles, false
	}
	return [2]int{slices.Min(chosen), slices.Max(chosen)}, true
}

// Torus draws the real part of an eigenfunction over two angles of a torus. What
// the trajectory has not come near stays blank.
func Torus(e *pb.GetEigenfunctionResponse, torus *pb.GetTorusCoordinatesResponse) Figure {
	angles, ok := plane(e.GetMode(), len(torus.GetBasicFrequencies()))
	if !ok {
		return Message("This mode does not lie on a 2-torus.")
	}
	points := onTorus(e, torus, angles)
	if len(points) == 0 {
		return Message("Too few samples are retained to cover the torus.")
	}
	ch := &chart{
		title:  fmt.Sprintf("Re φ of mode %d", e.GetMode().GetId()),
		key:    []keyEntry{{"■ negative", blue}, {"■ positive", orange}},
		x:      angleAxis(fmt.Sprint("θ", angles[0]+1), 0),
		y:      angleAxis(fmt.Sprint("θ", angles[1]+1), 0),
		square: true,
	}
	ch.add(func(a area) { a.DrawImage(a.Rectangle, shade(points)) })
	return ch.figure(1, 240, 320)
}

// EigenfunctionOnTorus is Eigenfunction and, where the mode lies on a 2-torus,
// Torus beside it. The coordinates may be nil.
func EigenfunctionOnTorus(e *pb.GetEigenfunctionResponse, torus *pb.GetTorusCoordinatesResponse, timeUnit string) Figure {
	if _, ok := plane(e.GetMode(), len(torus.GetBasicFrequencies())); !ok {
		return Eigenfunction(e, timeUnit)
	}
	return beside(Eigenfunction(e, timeUnit), Torus(e, torus))
}

type torusPoint struct{ first, second, value float64 }

// onTorus pairs values of the eigenfunction with the angles at the same times.
func onTorus(e *pb.GetEigenfunctionResponse, torus *pb.GetTorusCoordinatesResponse, plane [2]int) []torusPoint {
	const most = 40000
	total, dimension := 0, len(torus.GetBasicFrequencies())
	runs := map[uint32]*pb.TorusRun{}
	for _, run := range torus.GetRuns() {
		runs[run.GetNumber()] = run
		total += len(run.GetAngles()) / dimension
	}
	var points []torusPoint
	for _, run := range e.GetRuns() {
		angles := runs[run.GetNumber()].GetAngles()
		shift := math.Round((run.GetStartTime() - runs[run.GetNumber()].GetStartTime()) / e.GetStep())
		for i := 0; i < len(run.GetRe()); i += total/most + 1 {
			if j := float64(i) + shift; j >= 0 && j < float64(len(angles)/dimension) {
				p := torusPoint{angles[dimension*int(j)+plane[0]], angles[dimension*int(j)+plane[1]], run.Re[i]}
				if usable(p.first) && usable(p.second) && usable(p.value) {
					points = append(points, p)
				}
			}
		}
	}
	return points
}

// shade colours each pixel by a weighted mean of the points near it.
func shade(points []torusPoint) image.Image {
	const side, reach = 96, 5
	var sum, weight [side][side]float64
	pixel := func(angle float64) float64 { return (math.Mod(angle/(2*math.Pi), 1) + 2) * side }
	top := math.SmallestNonzeroFloat64
	for _, p := range points {
		top = max(top, math.Abs(p.value))
		x, y := pixel(p.first), pixel(p.second)
		for j := int(y) - reach; j <= int(y)+reach; j++ {
			for i := int(x) - reach; i <= int(x)+reach; i++ {
				dx, dy := float64(i)+0.5-x, float64(j)+0.5-y
				if w := 1 - (dx*dx+dy*dy)/(reach*reach); w > 0 {
					w *= w * w
					sum[j%side][i%side] += w * p.value
					weight[j%side][i%side] += w
				}
			}
		}
	}
	picture := image.NewNRGBA(image.Rect(0, 0, side, side))
	for j := range side {
		for i := range side {
			if weight[j][i] > 0 {
				picture.SetNRGBA(i, side-1-j, diverging(sum[j][i]/weight[j][i]/top))
			}
		}
	}
	return picture
}

// diverging runs from blue at −1 through near white to orange at 1.
func diverging(v float64) color.NRGBA {
	end := orange
	if v < 0 {
		end = blue
	}
	mix := func(to uint8) uint8 { return uint8(247 + min(math.Abs(v), 1)*(float64(to)-247)) }
	return color.NRGBA{mix(end.R), mix(end.G), mix(end.B), 0xff}
}
