package paper

import (
	"math"
	"slices"
	"testing"
)

// The true values of Van der Pol with μ = 0.3: its frequency in rad/s, and the
// leads of the starts (0, 4) and (3, −2) over (4, 4).
const omegaVanDerPol, secondLead, thirdLead = 0.99442, 0.6264, 2.4653

func (u user) vanDerPol(start string, samples int) file {
	return u.save(u.run("generate vanderpol --start="+start, "--samples", samples))
}

// leads checks the asymptotic phases that a command gives, from the row at the given time.
func (u user) leads(at float64, unseen file, command ...any) {
	u.Helper()
	phase := func(c map[string][]float64, run float64) float64 {
		first := slices.Index(c["run"], run)
		return c["phase"][first+slices.Index(c["time"][first:], at)]
	}
	seen, other := u.columns(command...), u.columns(append(command, "--on", unseen)...)
	second, third := math.Remainder(phase(seen, 2)-phase(seen, 1), 2*math.Pi), math.Remainder(phase(other, 1)-phase(seen, 1), 2*math.Pi)
	u.Logf("the leads are %.5f and %.5f rad", second, third)
	u.near("the lead of (0, 4)", second, secondLead, 1e-3)
	u.near("the lead of (3, −2)", third, thirdLead, 1e-3)
}

func TestVanDerPolFromFiles(t *testing.T) {
	u := newUser(t)
	starts := []file{u.vanDerPol("4,4", 350), u.vanDerPol("0,4", 350)}
	const flags = "--method exact --delays 100"
	s := u.spectrum("analyze", starts, flags)
	u.near("the frequency", u.nearest(s, 1).AngularFrequency, omegaVanDerPol, 1e-5)
	u.lattice(s, "", []float64{omegaVanDerPol}, []int32{1}, []int32{3}, []int32{5})
	// A transient lies nearer to 0.158 than the limit cycle does.
	for _, choice := range []string{"", "--near 0.158", "--near 0.16 --exact"} {
		u.leads(0, u.vanDerPol("3,-2", 350), "eigenfunctions", starts, flags, choice)
	}
}

func TestVanDerPolInASession(t *testing.T) {
	u := newUserWithServer(t)
	s := u.spectrum("stream --session v --method exact --delays 100", u.vanDerPol("4,4", 350), u.vanDerPol("0,4", 350))
	m := u.nearest(s, 1)
	u.near("the frequency", m.AngularFrequency, omegaVanDerPol, 1e-5)
	u.leads(0, u.vanDerPol("3,-2", 350), "eigenfunctions --session v --mode", m.Id)
}

// The default method is given longer records, and asked once they have settled.
// A session keeps its solve for the later questions.
func TestVanDerPolWithNoSettings(t *testing.T) {
	if testing.Short() {
		t.Skip("long records")
	}
	u := newUserWithServer(t)
	s := u.spectrum("stream --session v", u.vanDerPol("4,4", 5000), u.vanDerPol("0,4", 5000))
	u.near("the frequency", u.nearest(s, 1).AngularFrequency, omegaVanDerPol, 1e-5)
	u.lattice(s, "limit cycle", []float64{omegaVanDerPol}, []int32{1}, []int32{3})
	u.leads(50, u.vanDerPol("3,-2", 5000), "eigenfunctions --session v")
}
