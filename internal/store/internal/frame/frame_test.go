package frame

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
)

func sealed(body []byte) []byte {
	return binary.LittleEndian.AppendUint32(bytes.Clone(body), crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
}

// documented is a part as docs/storage.md lays it out, less its checksum.
const documented = "KSFR\x01\x00\x01\x00" + "\x07\x00\x00\x00\x00\x00\x00\x00" + "\x02\x00\x00\x00\x00\x00\x00\x00" + "\x03\x00\x00\x00abc"

func TestLayoutIsAsDocumented(t *testing.T) {
	if got, want := Encode(&Piece{Series: 7, Index: 2, Data: []byte("abc")}), sealed([]byte(documented)); !bytes.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryFlipAndCutIsDamage(t *testing.T) {
	sound := sealed([]byte(documented))
	for bit := range 8 * len(sound) {
		flipped := bytes.Clone(sound)
		flipped[bit/8] ^= 1 << (bit % 8)
		for _, b := range [][]byte{flipped, sound[:bit/8]} {
			if _, err := DecodePiece(b, 7, 2); !errors.Is(err, ErrDamaged) {
				t.Fatalf("%q: got %v", b, err)
			}
		}
	}
	for _, place := range [][2]uint64{{7, 3}, {8, 2}} {
		if _, err := DecodePiece(sound, place[0], place[1]); !errors.Is(err, ErrDamaged) {
			t.Errorf("a part out of place: got %v", err)
		}
	}
}

func TestLaterVersionIsNotDamage(t *testing.T) {
	if err := Decode(sealed([]byte("KSFR\x02\x00anything")), &Piece{}); !errors.Is(err, store.ErrVersion) || errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

// FuzzDecode checks that whatever decodes also encodes to the same bytes.
func FuzzDecode(f *testing.F) {
	f.Add([]byte(documented))
	f.Add([]byte("\x01\x00\x00\x00c\x02\x00\x00\x00rr\x00\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, b := range [][]byte{data, sealed(data)} {
			var piece Piece
			if err := Decode(b, &piece); err == nil && !bytes.Equal(Encode(&piece), b) {
				t.Errorf("%q decodes as %+v", b, piece)
			}
		}
		if session, err := Parse(nil, data); err == nil {
			var again []byte
			for piece := range Split(store.Write{Checkpoint: session.Checkpoint, Records: session.Records}) {
				again = append(again, piece...)
			}
			if !slices.Equal(again, data) {
				t.Errorf("%q parses as %+v", data, session)
			}
		}
	})
}
