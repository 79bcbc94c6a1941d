package stream

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

// closeTimeout bounds the last commit, and closeGrace the wait for a store that
// does not heed that, as when a sync hangs.
const closeTimeout, closeGrace = 4 * time.Second, time.Second

// concurrentLoads bounds the stored bytes that are in memory unaccounted, as a
// session's size is not known until it has been read.
const concurrentLoads = 4

// A Manager holds the sessions of one server. It is safe for concurrent use.
type Manager struct {
	retracing *retracing
	config    Config
	budget    *budget
	scheduler *scheduler
	committer *committer
	names     nameLocks
	appends   nameLocks // give the calls of Session.Append their turns
	loads     chan struct{}
	watchers  atomic.Int64
	creating  atomic.Int64

	// serving ends when Close begins, and storing when its time is up.
	serving, storing         context.Context
	stopServing, stopStoring context.CancelFunc
	loops                    sync.WaitGroup

	// solve is the numerical work, which tests slow down or break.
	solve func(*analysis.State) (*analysis.Result, error)

	mu       sync.Mutex
	sessions map[string]*Session // those in memory
}

// NewManager starts a Manager. Stored sessions are read when they are first used.
func NewManager(config Config) *Manager {
	config = config.withDefaults()
	m := &Manager{
		retracing: newRetracing(),
		config:    config,
		budget:    newBudget(config.MaxMemory),
		loads:     make(chan struct{}, concurrentLoads),
		solve:     (*analysis.State).Solve,
		sessions:  map[string]*Session{},
	}
	m.serving, m.stopServing = context.WithCancel(context.Background())
	m.storing, m.stopStoring = context.WithCancel(context.Background())
	m.scheduler = newScheduler(m)
	m.committer = &committer{m: m, hurry: make(chan struct{}, 1)}
	m.loops.Go(m.scheduler.run)
	m.loops.Go(m.sweep)
	if config.Retention > 0 {
		m.loops.Go(m.retain)
	}
	if config.Store != nil {
		m.loops.Go(m.committer.run)
	}
	return m
}

// Close turns every writer away, commits what has been received, and ends all
// calls with ErrStopping. It does not wait for solves, nor close the store.
func (m *Manager) Close() error {
	m.stopServing()
	defer m.stopStoring()
	defer time.AfterFunc(closeTimeout, m.stopStoring).Stop()
	committed := make(chan error, 1)
	go func() {
		m.loops.Wait()
		committed <- m.committer.commit(false)
	}()
	var err error
	select {
	case err = <-committed:
	case <-time.After(closeTimeout + closeGrace):
		err = refusal.New(store.ErrUnavailable, "the store did not answer in time")
	}
	if err != nil {
		err = fmt.Errorf("the last commit failed, so writers will have to resend: %w", err)
	}
	for _, s := range m.resident() {
		m.drop(s, ErrStopping)
	}
	return err
}

func (m *Manager) resident() []*Session {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.sessions))
}

func (m *Manager) find(name string) *Session {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.sessions[name]
}

// enter checks a name and locks it.
func (m *Manager) enter(ctx context.Context, name string) error {
	if err := store.CheckName(name); err != nil {
		return err
	}
	if m.serving.Err() != nil {
		return ErrStopping
	}
	return m.names.lock(ctx, name)
}

// Create makes an empty session. It fails with store.ErrExists if the name is
// taken.
func (m *Manager) Create(ctx context.Context, name string, settings analysis.Settings) (Info, error) {
	settings, err := settings.Resolve()
	if err == nil && m.config.Store != nil {
		err = checkStorable(settings)
	}
	if err != nil {
		return Info{}, err
	}
	now := time.Now()
	return m.add(ctx, Info{Name: name, Settings: settings, Created: now, Updated: now}, nil)
}

// add makes a session of info, with the state that restore reads, if any.
func (m *Manager) add(ctx context.Context, info Info, restore func(*Session) error) (Info, error) {
	if err := m.enter(ctx, info.Name); err != nil {
		return Info{}, err
	}
	defer m.names.unlock(info.Name)
	if s := m.find(info.Name); s != nil && m.config.Store == nil {
		return Info{}, taken(info.Name)
	}
	pending := int(m.creating.Add(1))
	defer m.creating.Add(-1)
	if err := m.checkCount(ctx, pending); err != nil {
		return Info{}, err
	}
	s, err := m.build(ctx, info, restore)
	if err != nil {
		return Info{}, err
	}
	if m.config.Store != nil {
		if err := m.storeNew(ctx, s); err != nil {
			m.budget.release(s.footprint)
			return Info{}, err
		}
	}
	m.install(s)
	return s.Info(), nil
}

func (m *Manager) checkCount(ctx context.Context, pending int) (err error) {
	m.mu.Lock()
	count := len(m.sessions)
	m.mu.Unlock()
	if m.config.Store != nil {
		if count, err = m.config.Store.Count(ctx); err != nil {
			return err
		}
	}
	if count+pending > m.config.MaxSessions {
		return refusal.New(ErrLimit, "this server keeps at most %d sessions; delete some, or raise its --max-sessions", m.config.MaxSessions)
	}
	return nil
}

// Open returns a session, which stays in memory until it is released. It fails
// with a *store.OwnedError if another replica has the session.
func (m *Manager) Open(ctx context.Context, name string) (*Session, error) {
	if err := m.enter(ctx, name); err != nil {
		return nil, err
	}
	defer m.names.unlock(name)
	s, lease, err := m.acquire(ctx, name)
	if err != nil {
		return nil, err
	}
	if s == nil {
		if s, err = m.load(ctx, lease); err != nil {
			return nil, err
		}
		m.install(s)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users++
	return s, nil
}

// Delete removes a session, and ends the calls that use it.
func (m *Manager) Delete(ctx context.Context, name string) error {
	if err := m.enter(ctx, name); err != nil {
		return err
	}
	defer m.names.unlock(name)
	s, lease, err := m.acquire(ctx, name)
	if err != nil {
		return err
	}
	if lease != nil {
		if err := m.config.Store.Delete(ctx, lease); err != nil {
			return err
		}
	}
	if s != nil {
		m.drop(s, refusal.New(store.ErrNotFound, "session %q has been deleted", name))
	}
	return nil
}

// List describes sessions in the order of their names. Those in another
// replica's memory are as of their last commit.
func (m *Manager) List(ctx context.Context, page store.Page) ([]Info, error) {
	var infos []Info
	if m.config.Store == nil {
		for _, s := range m.resident() {
			if s.name > page.After && strings.HasPrefix(s.name, page.Prefix) {
				infos = append(infos, s.Info())
			}
		}
		slices.SortFunc(infos, func(a, b Info) int { return strings.Compare(a.Name, b.Name) })
		return infos[:min(len(infos), page.Limit)], nil
	}
	entries, err := m.config.Store.List(ctx, page)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		info, err := decodeSummary(entry.Summary)
		switch s := m.find(entry.Name); {
		case s != nil:
			info = s.Info()
		case entry.Damage != "":
			info.Damage = entry.Damage
		case err != nil:
			info.Damage = err.Error()
		}
		info.Name = entry.Name
		infos = append(infos, info)
	}
	return infos, nil
}

// A Report is the state of a session in memory, for monitoring.
type Report struct {
	Info
	// Unsaved is how long the oldest change that is not durable has waited.
	Unsaved time.Duration
	// Writing says that a writer is connected.
	Writing bool
	// Newest is the last solve, which has no Spectrum if there was none.
	Newest Solution
}

// Reports describes the sessions in memory.
func (m *Manager) Reports() []Report {
	var reports []Report
	for _, s := range m.resident() {
		s.mu.Lock()
		report := Report{Info: s.info, Writing: s.writer != nil, Newest: s.plan.newest}
		if s.info.Durable < s.info.Received {
			report.Unsaved = time.Since(s.journal.since)
		}
		s.mu.Unlock()
		reports = append(reports, report)
	}
	return reports
}

// Memory returns the bytes that are reserved now, and their limit.
func (m *Manager) Memory() (reserved, limit int64) { return m.budget.reserved(), m.budget.limit }

// Watchers returns the number of watchers.
func (m *Manager) Watchers() int { return int(m.watchers.Load()) }

func taken(name string) error {
	return refusal.New(store.ErrExists, "session %q exists; choose another name, or delete it first", name)
}

func unknown(name string) error {
	return refusal.New(store.ErrNotFound, "there is no session %q; create it, or list the sessions to check its name", name)
}
