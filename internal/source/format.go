package source

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// begins reports whether the bytes start with magic. It waits for more only
// while they still might.
func begins(b *feed.Buffer, magic string) bool {
	for len(b.Bytes()) < len(magic) {
		if !strings.HasPrefix(magic, string(b.Bytes())) || b.Fill(feed.Forever) != nil {
			return false
		}
	}
	return bytes.HasPrefix(b.Bytes(), []byte(magic))
}

// unread lists formats that are recognised only to be refused by name.
var unread = []struct{ magic, name, fix string }{
	{"\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook", "save it as .xlsx or CSV"},
	{"\x89HDF", "an HDF5, NetCDF-4 or MATLAB file", "export the signals as .npy or CSV"},
	{"CDF\x01", "a NetCDF file", "export the signals as .npy or CSV"},
	{"MATLAB 5.0 MAT", "a MATLAB file", "export the signals as .npy or CSV"},
	{"PAR1\x15", "a Parquet file", "export the signals as .npy or CSV"},
	{"TDSm", "a TDMS file", "export the signals as .lvm or CSV"},
	{"fLaC", "FLAC audio", "convert it to WAV"},
	{"ID3\x03", "MP3 audio", "convert it to WAV"},
	{"ID3\x04", "MP3 audio", "convert it to WAV"},
	{"%PDF-", "a PDF document", "export the table as CSV"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd", "pipe it through zstd -dc"},
	{"\xfd7zXZ", "compressed with xz", "pipe it through xz -dc"},
	{"BZh91AY", "compressed with bzip2", "pipe it through bzip2 -dc"},
}

// decode recognises the format by its first bytes, and only raw numbers, which
// have no mark, by the file's name.
func (f *file) decode(req *request) (decoder, error) {
	if err := f.bytes.Need(1, feed.Forever); errors.Is(err, io.EOF) {
		return nil, refuse("it is empty")
	} else if err != nil {
		return nil, err
	}
	name := strings.ToLower(f.path)
	rawType := map[string]string{".f32": "float32", ".f64": "float64"}[filepath.Ext(name)]
	if rawType == "" && begins(f.bytes, "\x1f\x8b\x08") {
		unzipped, err := gzip.NewReader(f.bytes)
		if err != nil {
			return nil, gzipFault(err)
		}
		f.bytes, f.whole = f.bytes.Wrap(gunzip{unzipped}), nil
		rawType = map[string]string{".f32": "float32", ".f64": "float64"}[filepath.Ext(strings.TrimSuffix(name, ".gz"))]
	}
	if req.RawType == "" && (req.Format == "" || req.Format == "raw") {
		req.RawType = rawType
	}
	format := req.Format
	switch {
	case format != "":
	case req.RawType != "":
		format = "raw"
	case begins(f.bytes, npyMagic):
		format = "npy"
	case begins(f.bytes, "RIFF") || begins(f.bytes, "RF64"):
		format = "wav"
	case begins(f.bytes, "PK\x03\x04"):
		format = "xlsx"
	default:
		for _, other := range unread {
			if begins(f.bytes, other.magic) {
				return nil, refuse("this is %s, which cannot be read", other.name).fix("%s", other.fix)
			}
		}
	}
	switch format {
	case "raw":
		return openRaw(f.bytes, req)
	case "npy":
		return openNPY(f, req)
	case "wav":
		return openWAV(f.bytes, req)
	case "xlsx":
		return openXLSX(f, req)
	}
	return openText(f.bytes, req)
}

type gunzip struct{ *gzip.Reader }

func (g gunzip) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	return n, gzipFault(err)
}

func gzipFault(err error) error {
	if err == nil || passes(err) {
		return err
	}
	return &Error{Cause: "the gzip data are damaged or cut short (" + err.Error() + ")", Fix: "copy the file again", Err: err}
}
