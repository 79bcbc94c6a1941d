package cli_test

import (
	"fmt"
	"image/png"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source"
)

// array reads the values of a .npy that a command wrote, after checking its header.
func (u *user) array(name, header string) []float64 {
	u.Helper()
	if text := u.read(name); !strings.Contains(text[:128], header) {
		u.Fatalf("%s starts %q, without %q", name, text[:128], header)
	}
	reader, err := source.Open(u.Context(), []string{filepath.Join(u.dir, name)}, source.Options{Step: 1, Layout: "columns"})
	u.check(err)
	defer reader.Close()
	batch, err := reader.Next(1 << 20)
	u.check(err)
	return batch.Values
}

func TestFromSnapshotsToAPictureOfAMode(t *testing.T) {
	u := newUserWithServer(t)
	u.ok("generate wake --samples 100 --output @wake.npy")
	u.ok("generate wake --samples 103 --output @longer.npy")
	u.ok("stream @wake.npy --dt 0.2 --session wake").prints("120 × 40 points, 48 masked", "0.165")
	u.ok("shapes --session wake --near 0.33 --output @shape.npy --plot @shape.png").prints("collinearity", "0.33")

	// The second harmonic is even in y, and its phase falls by 2.6 for each unit of x.
	shape := u.array("shape.npy", "'<c16', 'fortran_order': False, 'shape': (120, 40, )")
	at := func(x, y int) complex128 { return complex(shape[2*(40*x+y)], shape[2*(40*x+y)+1]) }
	turn := at(61, 19) / at(60, 20)
	u.near("the phase's step", math.Atan2(imag(turn), real(turn)), -2.6*0.125, 1e-6)
	if !math.IsNaN(real(at(16, 20))) {
		t.Error("the cylinder is not masked")
	}
	picture, err := png.Decode(strings.NewReader(u.read("shape.png")))
	u.check(err)
	// Over 13 units of x that is about 11 lobes, orange and blue by turns.
	most := 0
	for y := range picture.Bounds().Dy() {
		lobes, warm := 0, false
		for x := range picture.Bounds().Dx() {
			r, _, b, _ := picture.At(x, y).RGBA()
			if max(r, b)-min(r, b) > 0x4000 && (lobes == 0 || warm != (r > b)) {
				lobes, warm = lobes+1, r > b
			}
		}
		most = max(most, lobes)
	}
	u.near("the lobes in the picture", float64(most), 11, 1)

	u.ok("forecast --session wake --steps 3 --output @ahead.npy")
	u.ok("reconstruct @wake.npy --dt 0.2 --start 20 --steps 3 --output @sum.npy")
	want := u.array("longer.npy", "(103, 120, 40, )")[100*4800:]
	for _, name := range []string{"ahead.npy", "sum.npy"} {
		for i, v := range u.array(name, "'<f8', 'fortran_order': False, 'shape': (3, 120, 40, )") {
			if !math.IsNaN(v) || !math.IsNaN(want[i]) {
				u.near(name, v, want[i], 1e-6)
			}
		}
	}
	u.run("forecast --session wake").exits(2, "--output")
	u.run("shapes --session wake --output @shape.csv").exits(2, ".npy")
	u.run("analyze @wake.npy --dt 0.2 --dimensions 50,50").exits(2, "2,500 values", "4,800")
	u.write("one.csv", "field\n1\n2\n3\n")
	u.run("stream @one.csv --dt 0.2 --session wake --append").exits(2, "120 × 40")
}

func TestShapesOfChannelsHaveSignsOrAngles(t *testing.T) {
	u := newUser(t)
	text := "t,top,middle,base\n"
	for k := range 1000 {
		a, b := 2*math.Pi*0.031*float64(k), 2*math.Pi*0.173*float64(k)
		text += fmt.Sprintf("%d,%.9f,%.9f,%.9f\n", k, 2*math.Cos(a)+math.Cos(b), -math.Cos(a)+0.7*math.Sin(b), 0.5*math.Cos(a)-0.3*math.Sin(b))
	}
	u.write("frame.csv", text)
	table := strings.Join(strings.Fields(u.ok("shapes @frame.csv --output @all.npy --plot @shapes.svg").out.String()), " ")
	if want := "top +1.000 1.000 +0° middle -0.500 0.700 -90° base +0.250 0.300 +90°"; !strings.HasSuffix(table, want) {
		t.Errorf("the table is %q, and should end %q", table, want)
	}
	u.array("all.npy", "(2, 3, )")
	rows := u.ok("reconstruct @frame.csv --near 0.173 --start 10 --steps 2").table("time,top,middle,base")
	u.near("the middle", rows[1][2], 0.7*math.Sin(2*math.Pi*0.173*11), 1e-6)
	u.run("shapes @frame.csv --min-frequency 0.3").exits(2, "no oscillation")
	u.run("shapes @frame.csv --near -0.1").exits(2, "complex")
}

func TestComplexSamplesShowTheirSigns(t *testing.T) {
	u := newUserWithServer(t)
	text := "I,Q\n"
	for k := range 1000 {
		sin, cos := math.Sincos(-2 * math.Pi * 0.125 * float64(k))
		text += fmt.Sprintf("%.9f,%.9f\n", 3*cos, 3*sin)
	}
	u.write("iq.csv", text)
	u.ok("stream @iq.csv --complex --rate 100 --time-unit s --session iq --plot @iq.svg").prints("(I+iQ)", "-12.5", "80.0", "at -12.5")
	u.ok("average --session iq --frequency -12.5").prints("I+iQ", " 3 ")
	u.run("stream @iq.csv --rate 100 --time-unit s --session iq").exits(2, "--complex")
}
