package stream

import (
	"fmt"
	"sync"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
)

// A footprint is the most memory that a session takes, in bytes.
type footprint struct {
	state int64 // all the while it is in memory, with its backlog and the samples that await a commit
	solve int64 // more during a solve, with the copy that is solved
}

func footprintOf(settings analysis.Settings) footprint {
	const ceiling = 1 << 60 // keeps sums of footprints from overflowing
	state := min(settings.StateMemory(), ceiling)
	return footprint{state: state + backlogBytes(state) + state/pendingShare, solve: min(settings.Memory(), ceiling)}
}

// A budget shares out the memory limit. It always leaves room for the largest
// solve of any session that it has admitted, so that every solve can run.
type budget struct {
	limit int64

	mu      sync.Mutex
	states  int64
	needs   map[int64]int // how many sessions need each size of solve
	solving int64
	kept    map[*Session]keptSolution
	keeping int64
}

// A keptSolution holds the model of a solve for the questions that may follow.
// It gives way to any other use of memory.
type keptSolution struct {
	Solution
	used time.Time
}

const (
	keepFor     = 30 * time.Second
	keepAtMost  = 1 << 30
	bytesPerMiB = 1 << 20
)

func newBudget(limit int64) *budget {
	return &budget{limit: limit, needs: map[int64]int{}, kept: map[*Session]keptSolution{}}
}

// admit reserves a session's footprint, and reports whether there was room.
func (b *budget) admit(f footprint) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	largest := f.solve
	for need := range b.needs {
		largest = max(largest, need)
	}
	if b.states+f.state+largest > b.limit {
		return false
	}
	b.states += f.state
	b.needs[f.solve]++
	b.trim(nil)
	return true
}

func (b *budget) release(f footprint) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.states -= f.state
	if b.needs[f.solve]--; b.needs[f.solve] == 0 {
		delete(b.needs, f.solve)
	}
}

// startSolve reserves a solve's memory, and reports whether there was room.
func (b *budget) startSolve(f footprint) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.solving > 0 && b.states+b.solving+f.solve > b.limit {
		return false
	}
	b.solving += f.solve
	b.trim(nil)
	return true
}

// endSolve frees a solve's memory, or keeps it for a solution with a Result.
func (b *budget) endSolve(s *Session, solution Solution) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.solving -= s.footprint.solve
	if solution.Result != nil {
		b.discard(s)
		b.kept[s] = keptSolution{solution, time.Now()}
		b.keeping += s.footprint.solve
		b.trim(s)
	}
}

// solution returns the session's kept solution, if it reaches the offset.
func (b *budget) solution(s *Session, offset uint64) (Solution, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	kept, ok := b.kept[s]
	if !ok || kept.Offset < offset {
		return Solution{}, false
	}
	b.kept[s] = keptSolution{kept.Solution, time.Now()}
	return kept.Solution, true
}

// trim discards kept solutions, but for that of spared, until the rest fit.
func (b *budget) trim(spared *Session) {
	for b.keeping > min(b.limit-b.states-b.solving, keepAtMost) {
		var oldest *Session
		for s, kept := range b.kept {
			if s != spared && (oldest == nil || kept.used.Before(b.kept[oldest].used)) {
				oldest = s
			}
		}
		if oldest == nil {
			return
		}
		b.discard(oldest)
	}
}

// expire discards the solutions that nobody has used lately, and those of
// sessions that have left memory.
func (b *budget) expire() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for s, kept := range b.kept {
		if time.Since(kept.used) > keepFor || s.ended.Err() != nil {
			b.discard(s)
		}
	}
}

func (b *budget) discard(s *Session) {
	if _, ok := b.kept[s]; ok {
		delete(b.kept, s)
		b.keeping -= s.footprint.solve
	}
}

func (b *budget) reserved() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.states + b.solving + b.keeping
}

// formatBytes writes a size for a person.
func formatBytes(n int64) string {
	size, unit := float64(n)/bytesPerMiB, 0
	units := []string{"MiB", "GiB", "TiB", "PiB", "EiB"}
	for size >= 1024 && unit < len(units)-1 {
		size /= 1024
		unit++
	}
	return fmt.Sprintf("%.1f %s", size, units[unit])
}
