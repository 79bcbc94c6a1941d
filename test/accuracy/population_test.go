package accuracy

import (
	"encoding/binary"
	"flag"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/analysis"
)

var (
	familyPattern = flag.String("family", "", "run only the families whose whole names match this regular expression, each with all of -seeds")
	firstSeed     = flag.Int("first-seed", 1, "the first seed of each family")
	npyFolder     = flag.String("npy", "", "a folder in which to write each specimen, as FAMILY-SEED.npy")
)

// seedsOf returns the seeds of a family, which gets one in share of -seeds.
func seedsOf(t *testing.T, f family, share int) int {
	if testing.Short() {
		t.Skip("statistical trial")
	}
	if *familyPattern == "" {
		return max(*seeds/share, 1)
	}
	chosen, err := regexp.MatchString("^("+*familyPattern+")$", f.name)
	if err != nil {
		t.Fatal(err)
	}
	if chosen {
		return max(*seeds, 1)
	}
	return 0
}

// try draws a specimen, of n samples unless that is 0, and scores the default method on it.
// The session sees it at a random step, unit and offset.
func (f family) try(t *testing.T, seed, n int) score {
	name := fnv.New64a()
	name.Write([]byte(f.name))
	s := &specimen{Rand: rand.New(rand.NewPCG(name.Sum64(), uint64(seed))), n: n}
	step, unit, offset := s.scale(1e-3, 100), s.scale(1e-3, 100), s.scale(1e-3, 100)
	f.draw(s)
	values := make([]float64, 0, s.n*len(s.x))
	for k := range s.n {
		for _, x := range s.x {
			values = append(values, unit*(x[k]+offset))
		}
	}
	if *npyFolder != "" {
		path := filepath.Join(*npyFolder, fmt.Sprintf("%s-%d.npy", f.name, seed))
		if err := writeNPY(path, values, len(s.x)); err != nil {
			t.Error(err)
		}
		t.Logf("%s has the step %v and the unit %g, and the modes %+.6v", path, step, unit, s.modes)
	}
	spectrum, err := spectrumOf(values, len(s.x), step)
	if err != nil {
		return score{faults: []string{err.Error()}}
	}
	var listed []listedMode
	for _, m := range spectrum.Modes {
		listed = append(listed, listedMode{
			step * m.AngularFrequency, step * m.GrowthRate, floats.Norm(m.Amplitudes, 2) / unit,
			step * turn * m.FrequencyError, step * m.GrowthRateError, floats.Norm(m.AmplitudeErrors, 2) / unit, m.Verdict,
		})
	}
	return s.score(spectrum.Verdict, listed)
}

func spectrumOf(values []float64, channels int, step float64) (*analysis.Spectrum, error) {
	settings := analysis.Settings{Step: &step}
	for c := range channels {
		settings.Channels = append(settings.Channels, fmt.Sprint("x", c+1))
	}
	state, err := analysis.New(settings)
	if err != nil {
		return nil, err
	}
	for batch := range slices.Chunk(values, 8192*channels) {
		state.Append(analysis.Batch{Values: batch})
	}
	result, err := state.Solve()
	if err != nil {
		return nil, err
	}
	return &result.Spectrum, nil
}

func writeNPY(path string, values []float64, channels int) error {
	const magic, headerSize = "\x93NUMPY\x01\x00", 118
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d)}", len(values)/channels, channels)
	data := fmt.Appendf(binary.LittleEndian.AppendUint16([]byte(magic), headerSize), "%-*s\n", headerSize-1, header)
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return os.WriteFile(path, data, 0o600)
}

// tryAll scores count seeds on every core, and logs a row for them and the faults of each.
func (f family) tryAll(t *testing.T, count, n int) []score {
	scores, slots := make([]score, count), make(chan struct{}, runtime.GOMAXPROCS(0))
	var workers sync.WaitGroup
	for i := range scores {
		slots <- struct{}{}
		workers.Go(func() {
			scores[i] = f.try(t, *firstSeed+i, n)
			<-slots
		})
	}
	workers.Wait()
	var failed []int
	var details string
	for i, s := range scores {
		if !s.right() {
			failed = append(failed, *firstSeed+i)
			details += fmt.Sprintf("\nseed %d: %s", *firstSeed+i, strings.Join(s.faults[:min(len(s.faults), 3)], "; "))
		}
	}
	angles, growths := coverage(scores)
	t.Logf("%-28s right %3.0f%%  misled %3.0f%%  converged %3.0f%%  cover %3.0f%% and %3.0f%%  failing seeds %v%s", f.name, percent(scores, score.right),
		percent(scores, score.isMisled), percent(scores, score.isConverged), percent(angles, isTrue), percent(growths, isTrue), failed, details)
	return scores
}

func (s score) right() bool       { return len(s.faults) == 0 }
func (s score) isMisled() bool    { return s.misled }
func (s score) isConverged() bool { return s.converged }
func isTrue(b bool) bool          { return b }

func percent[T any](items []T, is func(T) bool) (share float64) {
	for _, item := range items {
		if is(item) {
			share++
		}
	}
	return 100 * share / float64(max(len(items), 1))
}

func coverage(scores []score) (angles, growths []bool) {
	for _, s := range scores {
		angles, growths = append(angles, s.coversAngle...), append(growths, s.coversGrowth...)
	}
	return angles, growths
}

// TestPopulation gives each family a fifth of the seeds, or a tenth if it is long. The quick
// part is one seed of each that is not.
func TestPopulation(t *testing.T) {
	var all []score
	worst, least := "", 100.0
	for _, f := range families {
		count := seedsOf(t, f, map[bool]int{false: 5, true: 10}[f.long])
		if count == 0 || f.long && *seeds == 0 && *familyPattern == "" {
			continue
		}
		scores := f.tryAll(t, count, 0)
		all = append(all, scores...)
		if right := percent(scores, score.right); right <= least {
			worst, least = f.name, right
		}
	}
	if len(all) == 0 {
		t.Fatalf("no family matches %q", *familyPattern)
	}
	if *seeds > 0 || *familyPattern != "" {
		hold(t, "random signals: right in the worst family, "+worst, "%.1f%%", least, 85, 100, 0, "at least 85%")
	}
	if *familyPattern != "" { // the other bounds are for the whole population
		return
	}
	angles, growths := coverage(all)
	holdShare(t, fmt.Sprintf("%d random signals: no mode missed, spurious or off, and a right verdict", len(all)), all, 97, 100, score.right)
	holdShare(t, "converged beside a wrong or missing leading mode", all, 0, 0.5, score.isMisled)
	holdShare(t, "converged", all, 35, 100, score.isConverged)
	holdShare(t, "two standard errors cover a mode's frequency", angles, 90, 99, isTrue)
	holdShare(t, "two standard errors cover its growth rate", growths, 90, 99, isTrue)
}

// TestLongerIsBetter draws each seed at two lengths, with the same modes but for the scale of
// their decay rates and spacings. The quick part goes to 2e5 samples.
func TestLongerIsBetter(t *testing.T) {
	short, long := 10_000, 10_000_000
	if *seeds == 0 {
		long = 200_000
	}
	for _, f := range lasting {
		count := seedsOf(t, f, 40)
		if count == 0 {
			continue
		}
		before, after := f.tryAll(t, count, short), f.tryAll(t, count, long)
		var largest float64
		for i := range before {
			for j, m := range before[i].found {
				largest = max(largest, after[i].found[j].angleError/m.angleError)
			}
		}
		what, least := fmt.Sprintf("%s at %.0e samples: ", f.name, float64(long)), max(percent(before, score.right), 80)
		hold(t, what+"right", "%.0f%%", percent(after, score.right), least, 100, 0, fmt.Sprintf("at least %.0f%%, as at 1e4", least))
		// Errors fall as n^−3/2, so n^−1 leaves much room.
		bound := float64(short) / float64(long)
		hold(t, what+"the largest ratio of a frequency's error to that at 1e4", "%.2g", largest, 0, bound, 0, fmt.Sprintf("at most %g", bound))
	}
}
