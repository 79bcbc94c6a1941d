package binary

import (
	"bufio"
	"bytes"
	"regexp"
	"strconv"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
)

// foamReach is how far into a file its header and the start of its values may lie.
const foamReach = 16 << 10

var (
	foamList    = regexp.MustCompile(`internalField\s+nonuniform\s+List<(\w+)>\s*(\d{1,9})\s*\(`)
	foamUniform = regexp.MustCompile(`internalField\s+uniform\s`)
	foamBinary  = regexp.MustCompile(`format\s+binary\s*;`)
	foamParts   = map[string]int64{"scalar": 1, "sphericalTensor": 1, "vector": 3, "symmTensor": 6, "tensor": 9}
)

// ErrUniform is wrapped by the error for a field that has one value for all its
// points, as an initial condition has.
var ErrUniform = decode.Refuse("the field is uniform, and does not say how many points it has")

func foamHead(b *feed.Buffer) []byte {
	_ = b.Need(foamReach, feed.Forever) // whatever ended the input is met again by the next read
	return b.Bytes()[:min(len(b.Bytes()), foamReach)]
}

// IsFoamField reports whether the file is one of OpenFOAM's.
func IsFoamField(b *feed.Buffer) bool { return bytes.Contains(foamHead(b), []byte("FoamFile")) }

// OpenFoamField reads the internal field of an OpenFOAM file, in text or binary,
// as one snapshot of cells by components.
func OpenFoamField(f decode.File, req *decode.Request) (decode.Decoder, error) {
	head := foamHead(f.Bytes)
	list := foamList.FindSubmatchIndex(head)
	if list == nil && foamUniform.Match(head) {
		return nil, &decode.Error{Cause: ErrUniform.Cause, Err: ErrUniform}
	} else if list == nil {
		return nil, decode.Refuse("this OpenFOAM file has no internalField").Advise("name the files of one field, such as '*/U'")
	}
	cells, _ := strconv.ParseInt(string(head[list[4]:list[5]]), 10, 64)
	t := tensor{shape: []int64{cells, foamParts[string(head[list[2]:list[3]])]}, element: element{kind: 'f', size: 8}}
	head = head[:list[1]]
	stream := f.Bytes
	if foamBinary.Match(head) {
		t.element.swap = bytes.Contains(head, []byte(`"MSB`))
		if bytes.Contains(head, []byte("scalar=32")) {
			t.element.size = 4
		}
	} else {
		stream = f.Bytes.Sibling(&spelt{text: bufio.NewReader(f.Bytes), left: t.shape[0] * t.shape[1]})
	}
	f.Bytes.Discard(len(head))
	t.open = func() (values, error) { return values{stream: stream}, nil }
	return t.decoder(req, "foam", nil, nil)
}
