package bolt

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"go.etcd.io/bbolt"
)

// build makes a new file, has fill add sessions to it, calls ready, and only
// then puts it at path, so that a crash leaves no half-made file there. Either
// function may be nil.
func build(path string, fill func(*bbolt.DB) error, ready func() error) error {
	temporary := path + ".new"
	if err := os.Remove(temporary); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	defer os.Remove(temporary)
	db, err := openFile(temporary, 0)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		_, err := tx.CreateBucket(sessionsKey)
		return err
	})
	if err == nil && fill != nil {
		err = fill(db)
	}
	if err = errors.Join(err, db.Close()); err == nil && ready != nil {
		err = ready()
	}
	if err != nil {
		return err
	}
	if err := os.Rename(temporary, path); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

// keep has write fill a new file in DamagedDir, and returns its path.
func keep(dir, extension string, write func(*os.File) error) (string, error) {
	damaged := filepath.Join(dir, DamagedDir)
	if err := os.MkdirAll(damaged, 0o700); err != nil {
		return "", err
	}
	file, err := os.CreateTemp(damaged, time.Now().UTC().Format("20060102T150405Z")+"-*"+extension)
	if err != nil {
		return "", err
	}
	if err := errors.Join(write(file), file.Sync(), file.Close(), syncDir(damaged), syncDir(dir)); err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return file.Name(), nil
}

// keepSession writes a session's frames, as they are, to a file in DamagedDir.
func keepSession(dir string, session *bbolt.Bucket) error {
	_, err := keep(dir, ".frames", func(file *os.File) error {
		return session.ForEach(func(key, value []byte) error {
			if value == nil {
				value = readPart(session, key)
			}
			_, err := file.Write(value)
			return err
		})
	})
	return err
}

// The endings of the damaged files that repairs keep.
const (
	keptFile      = ".db"
	keptLossyFile = ".lossy.db"
)

// recountAfter is how soon the removal of a kept file shows in the status.
const recountAfter = 10 * time.Second

// A repairCount counts the kept files, which outlast a restart as a sign of repairs.
type repairCount struct {
	all, lossy atomic.Int64
	due        atomic.Int64 // when to count again, in Unix nanoseconds
}

func (r *repairCount) refresh(dir string) {
	entries, _ := os.ReadDir(filepath.Join(dir, DamagedDir)) // there is none before the first repair
	var all, lossy int64
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), keptFile) {
			all++
		}
		if strings.HasSuffix(entry.Name(), keptLossyFile) {
			lossy++
		}
	}
	r.all.Store(all)
	r.lossy.Store(lossy)
	r.due.Store(time.Now().Add(recountAfter).UnixNano())
}

// get returns the last counts, and does not wait for the disk.
func (r *repairCount) get(dir string) (all, lossy int) {
	due := r.due.Load()
	if time.Now().UnixNano() > due && r.due.CompareAndSwap(due, math.MaxInt64) {
		go r.refresh(dir)
	}
	return int(r.all.Load()), int(r.lossy.Load())
}

// keepFile gives the file at path a second name in DamagedDir, or a copy where
// the file system has no links.
func keepFile(path, extension string) (string, error) {
	kept, err := keep(filepath.Dir(path), extension, func(*os.File) error { return nil })
	if err != nil {
		return "", err
	}
	if err := os.Remove(kept); err != nil {
		return "", err
	}
	if os.Link(path, kept) == nil {
		return kept, syncDir(filepath.Dir(kept))
	}
	return keep(filepath.Dir(path), extension, func(file *os.File) error {
		original, err := os.Open(path)
		if err != nil {
			return err
		}
		defer original.Close()
		_, err = file.ReadFrom(original)
		return err
	})
}
