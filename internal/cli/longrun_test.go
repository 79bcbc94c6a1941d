package cli_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/testutil/records"
	"github.com/koopstream/koopstream/sdk"
)

const trackHeader = "time,mode,frequency,frequency_error,damping_ratio,amplitude"

func TestUntilSettled(t *testing.T) {
	u := newUserWithServer(t)
	u.write("steady.csv", header+rows(func(t float64) float64 { return 1.3 + 0.5*math.Exp(-t/3) }, 0, 20_000))
	u.write("drift.csv", header+rows(func(t float64) float64 { return 1 + 0.02*t + tones(t)/10 }, 0, 3000))
	var stops []uint64
	for _, line := range []string{"analyze @steady.csv" + quick, "stream @steady.csv --session s" + quick, "watch --session s"} {
		s := u.ok(line + " --until-settled --json").last()
		u.near("the mean", s.GetStatistics()[0].GetMean(), 1.3, 0.013)
		stops = append(stops, s.GetSamples())
	}
	// It is within the tolerance from sample 1,100.
	if stops[0] != stops[1] || stops[0] > 3300 {
		t.Errorf("they stop at %v", stops)
	}
	u.run("analyze @steady.csv --until-settled --until-converged"+quick).exits(3, "before the spectrum converged").prints("settled")
	u.run("analyze @drift.csv --until-settled --method exact --delays 24").exits(3, "warning: The mean of x is still moving", "the state is: trending").prints("Converged")
	u.run("analyze @steady.csv --mean-tolerance 2").exits(2, "mean tolerance")
}

func TestSlightDampingIsPrinted(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(func(t float64) float64 { return 2 * math.Exp(-5e-7*2*math.Pi*30*t) * math.Cos(2*math.Pi*30*t) }, 0, 3000))
	u.ok("analyze @a.csv"+quick).prints("5.00e-05%", "1000000", "transient", "over 99.9% of the variance")
}

func TestPSD(t *testing.T) {
	u, random := newUserWithServer(t), rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	for k := range 20_000 {
		fmt.Fprintf(&text, "%v,%v,%v\n", float64(k)/100, random.NormFloat64(), tones(float64(k)/100))
	}
	const untruncated = " --method exact --delays 12"
	u.write("a.csv", "time (s),noise,x\n"+text.String())
	u.ok("stream @a.csv --session s --history 100" + untruncated)
	const columns = "frequency,density,low,high,model"
	for _, subject := range []string{" @a.csv" + untruncated, " --session s"} {
		noise, covered := u.ok("psd --plot @p.png"+subject).table(columns), 0.0
		for _, row := range noise {
			if row[2] < 0.02 && 0.02 < row[3] {
				covered++
			}
		}
		u.near("the share of the band that holds 2σ²Δt", covered/float64(len(noise)), 0.95, 0.035)
		u.near("the lowest frequency", noise[0][0], 0.01, 0.006)
		peak := slices.MaxFunc(u.ok("psd --channel x"+subject).table(columns), func(a, b []float64) int { return int(a[1] - b[1]) })
		u.near("the peak", peak[0], 10, 0.1)
		u.near("its model over it", peak[4]/peak[1], 1, 0.1)
		u.run("psd --channel 3"+subject).exits(2, "noise, x")
	}
}

func TestTrack(t *testing.T) {
	u := newUserWithServer(t)
	frequency := func(t float64) float64 { return 20 + 0.03*math.Cos(2*math.Pi*t/200) }
	u.write("a.csv", header+rows(func(t float64) float64 { return 2 * math.Cos(2*math.Pi*20*t+6*math.Sin(2*math.Pi*t/200)) }, 0, 30_000))
	const cheap = " --method exact --delays 8 --rank 2"
	u.ok("stream @a.csv --session fast --history 100" + cheap)
	u.run("stream @a.csv --session stepped --until-settled --mean-tolerance 1e-12" + cheap).exits(3)
	for subject, count := range map[string]float64{" @a.csv --span 4 --every 10" + cheap: 30, " @a.csv" + cheap: 31, " --session fast": 57} {
		table := u.ok("track --plot @t.svg" + subject).table(trackHeader)
		u.near("the rows", float64(len(table)), count, 0)
		for _, row := range table {
			u.near("the mode", row[1], 1, 0)
			u.near("a frequency", row[2], frequency(row[0]), 0.002)
			u.near("an amplitude", row[5], 2, 0.01)
		}
	}
	fast, stepped := u.ok("track --session fast").table(trackHeader), u.ok("track --session stepped").table(trackHeader)
	if !slices.EqualFunc(fast, stepped, func(a, b []float64) bool { return a[0] == b[0] && slices.Equal(a[2:], b[2:]) }) {
		t.Error("the stored series depends on the solves")
	}
	u.run("track --session fast --span 4").exits(2, "stored series")
	u.run("track @a.csv --span 400"+cheap).exits(2, "at most 300")
	u.run("track @a.csv --span 0.5 --method exact").exits(2, "too short for method exact")
	u.run("track @a.csv --span 1 --every 0.01"+cheap).exits(2, "10,000 spans")
}

func TestTrackFollowsTheMains(t *testing.T) {
	u := newUser(t)
	table := u.ok("track --span 10 --every 10 --method exact --delays 32 --rank 3 " + records.Path(t, "field/mains_50hz_400sps.wav")).table(trackHeader)
	table = slices.DeleteFunc(table, func(row []float64) bool { return row[1] != table[0][1] })
	u.near("the spans", float64(len(table)), 48, 0)
	// A least-squares fit gives 50.0375 Hz in the first 10 s, and 49.97 to 50.04 Hz after.
	u.near("the first frequency", table[0][2], 50.0375, 5e-4)
	byFrequency := func(a, b []float64) int { return int(1e6 * (a[2] - b[2])) }
	u.near("the lowest", slices.MinFunc(table, byFrequency)[2], 49.97, 0.01)
	u.near("the highest", slices.MaxFunc(table, byFrequency)[2], 50.04, 0.01)
}

func TestConvergenceAfterAFastStream(t *testing.T) {
	u, random := newUserWithServer(t), rand.New(rand.NewPCG(2, 1))
	u.write("a.csv", header+rows(func(t float64) float64 { return tones(t) + 0.01*random.NormFloat64() }, 0, 20_000))
	if s := u.ok("stream @a.csv --session s --json" + quick).last(); s.GetVerdict() != sdk.VerdictConverged {
		t.Fatal(s.GetSummary())
	}
	const columns = "mode,samples,rows,frequency,frequency_error,growth_rate,growth_rate_error,damping_ratio,amplitude"
	own := map[float64]float64{}
	for _, row := range u.ok("convergence @a.csv --mode 1" + quick).table(columns) {
		own[row[1]] = row[3]
	}
	var before float64
	for _, row := range u.ok("convergence --session s").table(columns) {
		if math.Abs(row[3]-10) > 0.1 {
			continue
		}
		if want, ok := own[row[1]]; ok && row[3] != want || row[1] <= before {
			t.Errorf("after %g samples comes %v, and the file has %g there", before, row, want)
		}
		delete(own, row[1])
		before = row[1]
	}
	// The file has 35 solves. Where a busy machine is slow, background solves stand in for some.
	if len(own) > 27 {
		t.Errorf("%d of the file's solves are missing", len(own))
	}
}
