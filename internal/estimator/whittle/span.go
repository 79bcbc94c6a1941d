package whittle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// This file sets events apart and chooses the span, each by the likelihood of a new search.

// A span is a model of the samples of each run from skipped on.
type span struct {
	*model
	skipped int
	// changed says that what came before was no start-up, but another regime.
	changed bool
	// before has the totals of what was left out.
	before []total
}

// shortSeries is the most values for which a search costs little more than a draft.
const shortSeries = 1500

// explain returns the likeliest span and events of a series. Drafts are enough to choose
// between events, but only a search shows whether the record needs any. With decays, a record
// whose draft has none is not searched.
func explain(s *Series, decays bool) span {
	plain := span{model: draft(s, nil, maxTerms)}
	if s.Low > 0 && !slices.ContainsFunc(plain.terms, func(t *term) bool { return s.wanted().meets(imag(t.pole), 0) }) {
		return plain
	}
	if s.Len()*len(s.Values) <= shortSeries && s.High == 0 && len(s.Runs) == 0 {
		plain.search()
	}
	// A clean start-up leaves a misfit that looks like every kind of event.
	best, early := plain, plain.smooth() && !plain.level()
	if early {
		best = best.settled()
	}
	if best = best.withEvents(); decays && !slices.ContainsFunc(best.terms, best.decays) {
		return best
	}
	if !early && !best.resonant() && !best.level() {
		if next := best.settled(); next.model != best.model {
			best = next.withEvents()
		}
	}
	if best.search(); len(best.impacts)+len(best.steps)+best.skipped > 0 && best.doubtful() && plain.search().gainOver(best.whole()...) <= 0 {
		best = plain
	}
	if best.untidiness() > negligible {
		if next, gain := best.later(); gain > 0 {
			best = next.withEvents()
			best.search()
		}
	}
	return best.trimmed()
}

// settled returns the span from the end of a start-up, if even a draft shows where that is.
func (s span) settled() span {
	if s.untidiness() > 10*negligible {
		if next, gain := s.later(); gain > 0 && next.untidiness() < 10*negligible {
			return next
		}
	}
	return s
}

// doubtful reports whether a search of the plain record may yet do better than the span. A
// draft may have missed some of many decays, and a later start would lose the fast ones.
func (s span) doubtful() bool {
	g := s.leading()
	return s.skipped > 0 && g != nil && s.decays(g.principal) || !s.exhausted() && (s.untidiness() > 10*negligible || s.coloured())
}

// decays reports whether a term is a free decay.
func (m *model) decays(t *term) bool {
	return m.wanted().meets(imag(t.pole), 0) && real(t.pole) < 0 && !m.steady(t) && (t.peak == nil || m.rings(t))
}

// resonant reports whether the largest oscillation is one plain resonance.
func (m *model) resonant() bool {
	g := m.leading()
	return g != nil && g.principal.peak != nil && !g.principal.peak.steep() && g.rest < dominant*g.size
}

// level reports whether the record opens about as strongly as it goes on, as a start-up does not.
func (m *model) level() bool {
	var opening, later float64
	for _, x := range m.Values {
		x = bridged(x, m.holes)[:m.runEdges()[1]]
		opening, later = opening+stat.Variance(x[:max(len(x)/8, 2)], nil), later+stat.Variance(x[len(x)/2:], nil)
	}
	return opening > later/1.5 && opening < 1.5*later
}

// exact reports whether the residual is too small beside the samples for any event to matter.
func (m *model) exact() bool {
	const share = 1e-12 // of the variance
	return !slices.ContainsFunc(m.residual, func(r []float64) bool { return dot(r, r) > share*float64(m.bins) })
}

// whole returns the totals of the span and of all that was left out before it.
func (s span) whole() []total { return append(slices.Clone(s.before), s.total()) }

// like returns a model of another series that has had as much care as m.
func (m *model) like(s *Series, poles []complex128, terms int) *model {
	other := draft(s, poles, terms)
	if m.searched {
		other.search()
	}
	return other
}

// withEvents returns the span with the events that pay their price, the likeliest first.
func (s span) withEvents() span {
	for round := 0; round < 6 && !s.exact(); round++ {
		next, most := s, 0.0
		consider := func(candidate span, gain float64) {
			if gain > most {
				next, most = candidate, gain
			}
		}
		innovations := s.innovations()
		stretches := s.stretches(innovations)
		try := func(series *Series) (span, float64) {
			if series == nil || s.exhausted() && (round > 0 || series.gain == nil) {
				return s, 0
			}
			m := s.like(series, nil, maxTerms)
			if moved := m.placed(); moved != nil {
				if again := s.like(moved, m.poles(), maxTerms); m.gainOver(again.total()) > 0 {
					m = again
				}
			}
			return span{m, s.skipped, s.changed, s.before}, s.gainOver(m.total())
		}
		for _, series := range s.events(innovations, stretches) {
			consider(try(series))
		}
		// A burst that the record opens with may be a start-up, unless it has proved a blow.
		if end := opening(stretches, (s.shortestRun()+s.skipped)/4-s.skipped); end > 0 && end <= s.latestStart() && (len(s.impacts) == 0 || s.impacts[0] > 2*end) {
			consider(s.from(end, nil))
		}
		// Calming a burst alters the samples, and so yields to any reading that comes near it,
		// but for an impact, whose many fast decays can mimic noise.
		if calm, gain := try(s.calmed(stretches)); gain > 2*most || gain > most && len(next.impacts) > len(s.impacts) {
			consider(calm, gain)
		}
		if most == 0 {
			break
		}
		s = next
	}
	return s
}

// poles returns those of the free terms.
func (m *model) poles() (poles []complex128) {
	for _, t := range m.terms {
		if t.peak == nil {
			poles = append(poles, t.pole)
		}
	}
	return poles
}

// trimmed returns the span less the bad readings that it starts with, or less the silence
// before its first impact.
func (s span) trimmed() span {
	start := 0
	for start < len(s.bad) && s.bad[start] == start {
		start++
	}
	for j, at := range s.impacts {
		if len(s.Runs) > 0 || slices.ContainsFunc(s.terms, func(t *term) bool { return s.present(t, j) && s.size(t) > s.largest()/100 }) {
			break
		}
		start = at
	}
	if start == 0 || len(s.Runs) > 0 || s.n-start < MinSamples {
		return s
	}
	return span{draft(s.part(start, s.n), s.poles(), maxTerms).search(), s.skipped + start, s.changed, nil}
}

// latestStart leaves each run enough samples for a fit.
func (m *model) latestStart() int { return m.shortestRun() - max(m.shortestRun()/10, 2*MinSamples) }

// later proposes that the present regime began where a tidier model of the record's end stops
// predicting backward. It returns that span, and its gain.
func (s span) later() (span, float64) {
	if g := s.leading(); len(s.impacts) > 0 && g != nil && !s.steady(g.principal) {
		return s, 0 // every impact counts
	}
	var best *model
	var at int
	for n, skip := s.shortestRun(), s.shortestRun()/2; skip <= s.latestStart() && (best == nil || !s.exhausted()); skip += (n - skip) / 2 {
		end := s.like(s.part(skip, s.n), nil, maxTerms)
		if end.leading() == nil || best != nil && end.untidiness() > best.untidiness()/4 && best.untidiness() < s.untidiness()/4 {
			break
		}
		if best, at = end, skip; best.untidiness() < negligible || s.level() || best.resonant() && s.resonant() {
			break
		}
	}
	if best == nil || best.untidiness() > min(s.untidiness()/4, 50*negligible) {
		return s, 0
	}
	var poles []complex128
	for _, g := range best.groups() {
		poles = append(poles, g.principal.pole)
	}
	start := s.backcast(best, at)
	next, gain := s.from(start, poles)
	return next, gain
}

// negligible is the share of an oscillation's amplitude by which it may depart from one
// exponential with no effect on any usual tolerance.
const negligible = 2e-3

// backcast returns the sample of each run from which a model of the samples from skip on
// predicts the record.
func (m *model) backcast(end *model, skip int) (start int) {
	var terms []*term
	for _, g := range end.groups() {
		if t := g.principal; t.peak == nil && g.reason == "" && (real(t.pole) > -lifetime/float64(end.n) || end.size(t) > end.leading().size/100) {
			terms = append(terms, t)
		}
	}
	// A sample counts against a start before it by how far its error is beyond the usual.
	const usual, worst = 1.5, 30.0
	excess, slack := make([]float64, skip), min(end.untidiness(), negligible)
	for c, x := range m.Values {
		trend, noise := end.trendOf(c), end.samples(end.residual[c], nil)
		variance := dot(noise, noise)/float64(end.n) + slack*slack*end.variances[c]
		for run, first := range m.runEdges()[:len(m.Runs)+1] {
			at := end.runEdges()[run]
			segment, predicted := slices.Index(end.edges, at), make([]float64, skip)
			for _, t := range terms {
				addWave(predicted, t.amplitude(c, segment), t.pole, at-skip-end.origin(t.pole, segment))
			}
			// A decay was larger before, and so is what is negligible beside it.
			var rate, size float64
			if len(terms) > 0 && end.decays(terms[0]) {
				rate, size = real(terms[0].pole), 25*negligible*negligible*power(terms[0].amplitude(c, segment))
			}
			for t, p := range predicted {
				if _, hole := slices.BinarySearch(m.holes, first+t); !hole {
					miss := x[first+t] - p - trend[at] - (trend[at+1]-trend[at])*float64(t-skip)
					excess[t] += min(miss*miss/(variance+size*math.Exp(min(2*rate*float64(t-skip), 100))), worst) - usual
				}
			}
		}
	}
	var sum, most float64
	for t, e := range excess {
		if sum += e; sum > most {
			start, most = t+1, sum
		}
	}
	return start
}

// beforeTerms bounds the model of what is left out, which need not be a fine one.
const beforeTerms = 24

// from returns the span from a later start, and the gain of two models, before and after
// it, over one.
func (s span) from(start int, poles []complex128) (span, float64) {
	after := span{s.like(s.part(start, s.n), poles, maxTerms), s.skipped + start, s.changed, s.before}
	if start == 0 {
		return after, s.gainOver(after.total()) - surcharge
	}
	early, cost := s.part(0, start), total{}
	if start < MinSamples {
		for c, x := range early.Values {
			spread := stat.MomentAbout(2, x, after.trendOf(c)[0], nil)
			cost.misfit += float64(len(x)) * (math.Log(spread+s.noise.rounding[c]) + 1) / 2
		}
	} else {
		before := s.like(early, nil, beforeTerms)
		if after.leading() == nil && before.leading() != nil {
			return after, 0 // an oscillation that has ended is what the record is about
		}
		if 2*before.n >= after.n && after.leading() != nil && opensAsStrongly(before, after.model) {
			if before.untidiness() > 100*negligible {
				return after, 0 // it has wandered all along
			}
			after.changed = true
		}
		cost = before.total()
	}
	cost.price += eventPrice(float64(s.n))
	after.before = append(slices.Clone(s.before), cost)
	return after, s.gainOver(after.total(), cost)
}

// opensAsStrongly reports whether the first quarter of one record oscillates about as
// strongly as all of another. A start-up grows or dies down.
func opensAsStrongly(before, after *model) bool {
	var opening, later float64
	for c, x := range before.Values {
		noise, wave := after.samples(after.residual[c], nil), slices.Clone(bridged(x, before.holes))
		kernel.Axpy(wave, -1, before.trendOf(c))
		opening += stat.Variance(wave[:before.shortestRun()/4], nil) - stat.Variance(noise, nil)
		later += stat.Variance(after.fitted(c, 0, after.n, after.terms), nil)
	}
	return opening > later/2 && opening < 2*later
}

// A total is a model's score in a form that adds up over spans and compares across events.
type total struct{ misfit, price float64 }

func (m *model) total() total {
	t := total{price: m.prices() + m.blowPrice + m.badPrice*float64(len(m.bad))}
	changes := len(m.impacts) + len(m.steps)
	logs := m.scratch.row(0)[:m.bins]
	for c, x := range m.periodogram().Power {
		for k, w := range m.weights {
			logs[k] = w / m.precision[c][k]
			t.misfit += x[k] / logs[k]
		}
		kernel.Log(logs, logs)
		t.misfit += dot(logs, m.ones) + (logs[0]+1)/2 // with the bin of the level
		if m.n%2 == 0 {
			t.misfit -= (logs[m.bins-1] + x[m.bins-1]*math.Exp(-logs[m.bins-1])) / 2
		}
	}
	t.misfit *= m.seen
	for i, g := range m.gain {
		t.misfit -= float64(len(m.residual)) * math.Log(g) * m.seen
		if i > 0 && g != m.gain[i-1] {
			changes++
		}
	}
	t.price += float64(changes) * eventPrice(float64(m.n))
	return t
}

// gainOver returns by how much some totals together are lower than m's.
func (m *model) gainOver(parts ...total) float64 {
	t := m.total()
	for _, p := range parts {
		t.misfit, t.price = t.misfit-p.misfit, t.price-p.price
	}
	return t.misfit*slices.Min(m.weights[:m.bins-1])/m.seen + t.price
}
