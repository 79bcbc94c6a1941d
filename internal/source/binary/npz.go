package binary

import (
	"archive/zip"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
)

func isNPY(entry *zip.File) bool { return strings.HasSuffix(entry.Name, ".npy") }

// IsNPZ reports whether a zip archive holds NumPy arrays. One that is cut short is
// told by its first name.
func IsNPZ(whole *io.SectionReader) bool {
	if packed, err := zip.NewReader(whole, whole.Size()); err == nil {
		return slices.ContainsFunc(packed.File, isNPY)
	}
	head := make([]byte, 256)
	n, _ := whole.ReadAt(head, 0)
	return strings.Contains(string(head[:n]), ".npy")
}

// OpenNPZ reads what numpy.savez and numpy.savez_compressed write.
func OpenNPZ(f decode.File, whole *io.SectionReader, req *decode.Request) (decode.Decoder, error) {
	packed, err := zip.NewReader(whole, whole.Size())
	if err != nil {
		return nil, errDamaged(err)
	}
	if len(packed.File) > decode.MaxColumns {
		return nil, errTooManyArrays()
	}
	var all archive
	for _, entry := range packed.File {
		if !isNPY(entry) {
			continue
		}
		t, _, err := openEntry(f, whole, entry)
		if err != nil {
			return nil, err
		}
		t.name = decode.Printable(decode.String([]byte(strings.TrimSuffix(entry.Name, ".npy"))))
		t.open = func() (values, error) {
			_, v, err := openEntry(f, whole, entry)
			return v, err
		}
		all = append(all, &t)
	}
	return all.decoder(req, "npz")
}

// openEntry reads the header of one array.
func openEntry(f decode.File, whole *io.SectionReader, entry *zip.File) (tensor, values, error) {
	unpacked, err := entry.Open() // which holds nothing that needs closing
	if err != nil {
		return tensor{}, values{}, errDamaged(err)
	}
	size := int64(min(entry.UncompressedSize64, math.MaxInt64/2))
	stream := f.Bytes.Sibling(&member{unpacked, size})
	t, offset, err := describeNPY(stream)
	seek := func() (*io.SectionReader, error) {
		if start, err := entry.DataOffset(); err == nil && entry.Method == zip.Store {
			return io.NewSectionReader(whole, start+offset, min(size, whole.Size()-start)-offset), nil
		}
		return f.Spool(io.LimitReader(stream, int64(count(t.shape))*int64(t.element.bytes())))
	}
	return t, values{stream, seek}, err
}
