package storetest

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// followsModel holds random writes, releases and restarts against a map.
func followsModel(t *testing.T, open Opener) {
	s, random := open(), rand.New(rand.NewPCG(1, 2))
	blob := func() []byte {
		size := random.IntN(3000)
		if random.IntN(40) == 0 {
			sizes := []int{0, frame.PartSize - 5, frame.PartSize - 4, frame.PartSize, 2*frame.PartSize + 1, 70000}
			size = sizes[random.IntN(len(sizes))]
		}
		return Bytes(random.IntN(1<<24), size)
	}
	model := map[string]*store.Session{}
	all := []string{"a", "b", "c"}
	for _, name := range all {
		model[name] = &store.Session{}
		Put(t, s, name, *model[name])
	}
	for step := range 300 {
		var writes []store.Write
		for i, name := range all {
			lease, err := s.Acquire(t.Context(), name)
			Must(t, err)
			write, want := store.Write{Lease: lease}, model[name]
			if random.IntN(3) == 0 {
				write.Summary = Bytes(step, random.IntN(100))
				want.Summary = write.Summary
			}
			if random.IntN(1+10*i*i*i) == 1 { // never, often, rarely
				write.Checkpoint = blob()
				want.Checkpoint, want.Records = write.Checkpoint, nil
			}
			for range random.IntN(3) {
				write.Records = append(write.Records, blob())
			}
			want.Records = append(want.Records, write.Records...)
			writes = append(writes, write)
		}
		Must(t, cmp.Or(s.Commit(t.Context(), writes)...))
		switch pick := random.IntN(len(all)); {
		case step%110 == 109:
			Must(t, s.Close())
			s = open()
		case step%23 == 0:
			Must(t, s.Release(t.Context(), writes[pick].Lease))
		case step%17 == 0:
			Holds(t, s, all[pick], *model[all[pick]])
		}
	}
	for name, want := range model {
		Holds(t, s, name, *want)
	}
}

func largeCheckpoint(t *testing.T, open Opener) {
	s, want := open(), Sample(1, 40<<20)
	if testing.Short() {
		want = Sample(1, 3<<20)
	}
	Put(t, s, "large", want)
	Must(t, s.Close())
	Holds(t, open(), "large", want)
}

func keepsNoSlice(t *testing.T, open Opener) {
	s, given := open(), Sample(1, 100)
	lease := Put(t, s, "a", given)
	loaded, err := s.Load(t.Context(), lease)
	Must(t, err)
	for _, session := range []store.Session{given, loaded} {
		clear(session.Summary)
		clear(session.Checkpoint)
		clear(session.Records[0])
	}
	want := Sample(1, 100)
	want.Records = append(want.Records, Bytes(9, 2*frame.PartSize))
	Must(t, Append(t, s, lease, want.Records[2]))
	Holds(t, s, "a", want)
}

func names(t *testing.T, open Opener) {
	s := open()
	good := []string{"a", "A", "a.b", "*", ">", "two words", "../up", "head", "潮汐/Ω", strings.Repeat("é", 64)}
	for i, name := range good {
		Put(t, s, name, Sample(i, 10))
	}
	Must(t, s.Close())
	s = open()
	for i, name := range good {
		Holds(t, s, name, Sample(i, 10))
	}
	for _, name := range []string{"", "a\x00", "line\n", "\xff", "\x1b[2J", strings.Repeat("x", 129), strings.Repeat("x", 1<<20)} {
		_, err := s.Create(t.Context(), name, nil, nil)
		Is(t, err, store.ErrInvalid)
		_, err = s.Acquire(t.Context(), name)
		Is(t, err, store.ErrNotFound)
	}
}

func lists(t *testing.T, open Opener) {
	s := open()
	all := []string{"B", "a", "a/", "b", "é"}
	for i := range 40 {
		all = append(all, fmt.Sprintf("a/%d", i))
	}
	for _, name := range all {
		Put(t, s, name, store.Session{Summary: []byte("of " + name)})
	}
	Must(t, s.Delete(t.Context(), Put(t, s, "a/deleted", store.Session{})))
	slices.Sort(all)
	if count, err := s.Count(t.Context()); count != len(all) || err != nil {
		t.Errorf("counted %d sessions (%v), want %d", count, err, len(all))
	}
	for _, page := range []store.Page{{}, {Limit: 1}, {Limit: 9}, {Prefix: "a/", Limit: 7}, {Prefix: "a/1", After: "a/12"}, {Prefix: "b", After: "a"}, {Prefix: "z"}} {
		var got, want []string
		for _, name := range all {
			if strings.HasPrefix(name, page.Prefix) && name > page.After {
				want = append(want, name)
			}
		}
		for next, more := page, true; more; {
			entries, err := s.List(t.Context(), next)
			Must(t, err)
			for _, entry := range entries {
				if string(entry.Summary) != "of "+entry.Name || entry.Damage != "" {
					t.Errorf("listed %+v", entry)
				}
				got, next.After = append(got, entry.Name), entry.Name
			}
			if more = page.Limit > 0 && len(entries) >= page.Limit; more && len(entries) > page.Limit {
				t.Errorf("a page of %d, over the limit of %d", len(entries), page.Limit)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%+v listed %q, want %q", page, got, want)
		}
	}
}

func errorPerSession(t *testing.T, open Opener) {
	s := open()
	good, big, gone := Put(t, s, "good", store.Session{}), Put(t, s, "big", store.Session{}), Put(t, s, "gone", store.Session{})
	Must(t, s.Delete(t.Context(), gone))
	records := [][]byte{{1}}
	errs := s.Commit(t.Context(), []store.Write{
		{Lease: gone, Records: records},
		{Lease: good, Records: records},
		{Lease: big, Records: records, Summary: make([]byte, store.MaxSummaryBytes+1)},
		{Lease: good, Records: records},
		{Records: records},
	})
	for i, want := range []error{store.ErrLost, nil, store.ErrInvalid, store.ErrInvalid, store.ErrInvalid} {
		Is(t, errs[i], want)
	}
	Holds(t, s, "good", store.Session{Records: records})
	Holds(t, s, "big", store.Session{})
	Must(t, s.Status().Err)
}

func concurrentCommits(t *testing.T, open Opener) {
	s := open()
	want := make([]store.Session, 16)
	var writers sync.WaitGroup
	for i := range want {
		writers.Go(func() {
			lease, err := s.Create(t.Context(), fmt.Sprint(i), nil, nil)
			for j := 0; j < 10 && err == nil; j++ {
				want[i].Records = append(want[i].Records, Bytes(100*i+j, 4000))
				err = Append(t, s, lease, want[i].Records[j])
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	for i := range want {
		Holds(t, s, fmt.Sprint(i), want[i])
	}
}

func setAside(t *testing.T, open Opener) {
	s := open()
	Put(t, s, "sound", Sample(1, 100))
	lease := Put(t, s, "bad", Sample(2, 100))
	Must(t, s.SetAside(t.Context(), lease, "it makes no sense"))
	for range 2 {
		IsCorrupt(t, s.Commit(t.Context(), []store.Write{{Lease: lease, Checkpoint: []byte{1}}})[0], "bad")
		_, err := s.Load(t.Context(), lease)
		IsCorrupt(t, err, "bad")
		_, err = s.Create(t.Context(), "bad", nil, nil)
		Is(t, err, store.ErrExists)
		entries, err := s.List(t.Context(), store.Page{})
		Must(t, err)
		if len(entries) != 2 || entries[0].Damage != "it makes no sense" || entries[1].Damage != "" || s.Status().Damaged != 1 {
			t.Fatalf("listed %q with status %+v", entries, s.Status())
		}
		Must(t, s.Close())
		s = open()
		lease, err = s.Acquire(t.Context(), "bad")
		Must(t, err)
	}
	Holds(t, s, "sound", Sample(1, 100))
	Must(t, s.Delete(t.Context(), lease))
	Put(t, s, "bad", Sample(3, 100))
	Holds(t, s, "bad", Sample(3, 100))
	if status := s.Status(); status != (store.Status{}) {
		t.Errorf("the status is %+v once the damaged session is deleted", status)
	}
}

func reinstate(t *testing.T, open Opener) {
	s, want := open(), Sample(1, 2*frame.PartSize)
	Must(t, s.SetAside(t.Context(), Put(t, s, "a", want), "it made no sense"))
	Must(t, s.Close())
	s = open()
	lease, err := s.Acquire(t.Context(), "a")
	Must(t, err)
	_, err = s.Reinstate(t.Context(), lease, func(store.Session) bool { return false })
	IsCorrupt(t, err, "a")
	got, err := s.Reinstate(t.Context(), lease, func(got store.Session) bool { return Equal(got, want) })
	if err != nil || !Equal(got, want) || s.Status().Damaged != 0 {
		t.Fatalf("the session is not back as written, with status %+v: %v", s.Status(), err)
	}
	want.Records = append(want.Records, Bytes(9, 100))
	Must(t, Append(t, s, lease, want.Records[2]))
	Must(t, s.Close())
	Holds(t, open(), "a", want)
}
