package stream

import (
	"context"
	"sync"
)

// nameLocks put in order everything that brings a session into memory or takes
// it out, without one session waiting for another.
type nameLocks struct {
	mu   sync.Mutex
	held map[string]chan struct{} // closed on unlock
}

// try locks the name, or returns a channel that is closed when it is free.
func (n *nameLocks) try(name string) (busy <-chan struct{}) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if free, ok := n.held[name]; ok {
		return free
	}
	if n.held == nil {
		n.held = map[string]chan struct{}{}
	}
	n.held[name] = make(chan struct{})
	return nil
}

func (n *nameLocks) lock(ctx context.Context, name string) error {
	for busy := n.try(name); busy != nil; busy = n.try(name) {
		select {
		case <-busy:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (n *nameLocks) unlock(name string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	close(n.held[name])
	delete(n.held, name)
}
