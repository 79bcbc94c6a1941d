package bolt

import (
	"errors"
	"os"
	"path/filepath"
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

// keepFile gives the file at path a second name in DamagedDir, or a copy where
// the file system has no links.
func keepFile(path string) (string, error) {
	kept, err := keep(filepath.Dir(path), ".db", func(*os.File) error { return nil })
	if err != nil {
		return "", err
	}
	if err := os.Remove(kept); err != nil {
		return "", err
	}
	if os.Link(path, kept) == nil {
		return kept, syncDir(filepath.Dir(kept))
	}
	return keep(filepath.Dir(path), ".db", func(file *os.File) error {
		original, err := os.Open(path)
		if err != nil {
			return err
		}
		defer original.Close()
		_, err = file.ReadFrom(original)
		return err
	})
}
