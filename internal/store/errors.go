package store

import (
	"errors"
	"fmt"
)

// Errors that a Store returns, wrapped; match them with errors.Is.
var (
	ErrNotFound    = errors.New("no such session")
	ErrExists      = errors.New("the session exists")
	ErrInvalid     = errors.New("cannot be stored")
	ErrLost        = errors.New("this replica no longer owns the session")
	ErrFull        = errors.New("the store is full")
	ErrUnavailable = errors.New("the store cannot be reached")
	ErrLocked      = errors.New("the data folder is in use")
	ErrVersion     = errors.New("stored by a newer version of koopstream; upgrade this one")
	ErrClosed      = errors.New("the store is closed")
)

// OwnedError reports that another live replica owns a session.
type OwnedError struct {
	Name    string
	Address string // the address that the owner advertises
}

// Error names the session and its owner.
func (e *OwnedError) Error() string {
	return fmt.Sprintf("session %q is owned by the replica at %s", e.Name, e.Address)
}

// CorruptError reports that a session's stored bytes are damaged.
type CorruptError struct {
	Name   string
	Reason string
}

// Error names the session, the damage and the way out.
func (e *CorruptError) Error() string {
	return fmt.Sprintf("session %q is damaged and has been set aside (%s); "+
		"delete it to free its name, then import a backup or stream it again", e.Name, e.Reason)
}
