//go:build !linux

package bolt

import "go.etcd.io/bbolt"

// touched does nothing here; see its twin for Linux.
func (*Store) touched(*bbolt.Tx, int) {}
