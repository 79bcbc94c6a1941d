//go:build !linux

package bolt

import "go.etcd.io/bbolt"

// These do nothing here; see their twins for Linux.

func (*Store) touched(*bbolt.Tx, int) {}

func readAhead(*bbolt.Bucket) {}

func readValueAhead([]byte) {}
