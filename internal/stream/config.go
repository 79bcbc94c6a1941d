// Package stream keeps a server's sessions: their offsets, their one writer,
// their watchers, when they are solved, and when they are written to the store.
// It knows nothing of gRPC, nor of which store is in use.
//
// Samples pass through Writer.Append and wait for nothing else. A scheduler
// solves copies of the state on a bounded pool, and one goroutine commits all
// sessions that have changed.
package stream

import (
	"cmp"
	"log/slog"
	"runtime"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/koopstream/koopstream/internal/store"
)

// The defaults of a Config.
const (
	DefaultMaxSessions    = 100_000
	DefaultMaxWatchers    = 10_000
	DefaultCommitInterval = 500 * time.Millisecond
	DefaultIdleAfter      = 5 * time.Minute
)

// Config sets up a Manager. A zero field has its default.
type Config struct {
	// Store keeps the sessions. With none they live in memory alone, and a
	// sample counts as durable once it is received.
	Store store.Store
	// MaxMemory bounds the bytes of sessions in memory and of their solves.
	MaxMemory int64
	// MaxSessions bounds the number of sessions, in memory or not.
	MaxSessions int
	// MaxWatchers bounds the watchers of all sessions together.
	MaxWatchers int
	// Solvers is how many solves run at once; by default one a processor.
	Solvers int
	// SolveUnwatched has sessions solved, as time allows, though nobody asks.
	SolveUnwatched bool
	// OmitDensity is for a manager with no Store whose one caller asks for no density or track.
	OmitDensity bool
	// CommitInterval is the time between commits to the store.
	CommitInterval time.Duration
	// IdleAfter is how long an unused session stays in memory.
	IdleAfter time.Duration
	// Retention, unless zero, is how long after its last sample a session is deleted.
	Retention time.Duration
	// Logger is told of faults, and Observer of work done.
	Logger   *slog.Logger
	Observer Observer
}

// An Observer counts a Manager's work. It must be safe for concurrent use.
type Observer interface {
	// Ingested is told of samples that a session did not have before.
	Ingested(samples int)
	// Solved is told of each solve.
	Solved(took time.Duration, err error)
}

type unobserved struct{}

func (unobserved) Ingested(int)                {}
func (unobserved) Solved(time.Duration, error) {}

func (c Config) withDefaults() Config {
	if c.MaxMemory == 0 {
		c.MaxMemory = DefaultMaxMemory()
	}
	c.MaxSessions = cmp.Or(c.MaxSessions, DefaultMaxSessions)
	c.MaxWatchers = cmp.Or(c.MaxWatchers, DefaultMaxWatchers)
	c.Solvers = cmp.Or(c.Solvers, runtime.GOMAXPROCS(0))
	c.CommitInterval = cmp.Or(c.CommitInterval, DefaultCommitInterval)
	c.IdleAfter = cmp.Or(c.IdleAfter, DefaultIdleAfter)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Observer == nil {
		c.Observer = unobserved{}
	}
	return c
}

// DefaultMaxMemory returns two thirds of the memory of the machine, or of the
// container if that is less, and 2 GiB where neither is known.
func DefaultMaxMemory() int64 {
	total, err := memlimit.FromSystem()
	if err != nil {
		return 2 << 30
	}
	if container, err := memlimit.FromCgroup(); err == nil {
		total = min(total, container)
	}
	return int64(total / 3 * 2)
}
