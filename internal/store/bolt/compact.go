package bolt

import (
	"bytes"
	"errors"
	"log/slog"
	"os"

	"go.etcd.io/bbolt"

	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// compact replaces a sound file with one that has its sessions and no free pages.
func compact(path string, logger *slog.Logger) error {
	before, err := os.Stat(path)
	if err != nil {
		return err
	}
	old, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: lockWait, ReadOnly: true})
	if err != nil {
		return err
	}
	defer old.Close()
	var size int64
	err = build(path, func(db *bbolt.DB) error {
		db.NoSync, db.AllocSize = true, 0 // the file is not in place yet, and is to have no slack
		err := old.View(func(from *bbolt.Tx) error {
			sessions := from.Bucket(sessionsKey)
			return sessions.ForEachBucket(func(name []byte) error {
				return db.Update(func(to *bbolt.Tx) error { return copyBucket(to.Bucket(sessionsKey), sessions, name) })
			})
		})
		if err != nil {
			return err
		}
		return errors.Join(db.Sync(), db.View(func(tx *bbolt.Tx) error {
			size = tx.Size()
			return nil
		}))
	}, old.Close)
	if err == nil {
		logger.Info("compacted the file of sessions", "bytes_before", before.Size(), "bytes_after", size)
	}
	return err
}

// copyBucket copies a bucket as it is, damage and all, but for the number of the
// transaction in a head: by that a repair tells the newest one in its file.
func copyBucket(to, from *bbolt.Bucket, name []byte) error {
	from = from.Bucket(name)
	to, err := to.CreateBucket(name)
	if err != nil {
		return err
	}
	to.FillPercent = 1
	return from.ForEach(func(key, value []byte) error {
		if value == nil {
			return copyBucket(to, from, key)
		}
		var h head
		if bytes.Equal(key, headKey) && frame.Decode(value, &h) == nil {
			h.transaction = uint64(to.Tx().ID())
			value = frame.Encode(&h)
		}
		return to.Put(key, value)
	})
}
