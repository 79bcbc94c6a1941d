package source

import (
	"compress/gzip"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/binary"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/table"
	"github.com/koopstream/koopstream/internal/source/xlsx"
)

const throughPython = "open it with h5py or xarray and give the array to the Python client, which reads it a block at a time; or save it as .npy"

// unread lists formats that are recognised only to be refused by name.
var unread = []struct{ magic, name, fix string }{
	{"\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook", "save it as .xlsx or CSV"},
	{"\x89HDF", "an HDF5 or NetCDF-4 file", throughPython},
	{"CDF\x01", "a NetCDF file", throughPython},
	{"CDF\x02", "a NetCDF file", throughPython},
	{"CDF\x05", "a NetCDF file", throughPython},
	{"MATLAB 7.3 MAT", "a MATLAB file of version 7.3, in HDF5", "save it again with -v7, or " + throughPython},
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
func (f *file) decode(req *decode.Request) (decode.Decoder, error) {
	if err := f.bytes.Need(1, feed.Forever); errors.Is(err, io.EOF) {
		return nil, decode.Refuse("it is empty")
	} else if err != nil {
		return nil, err
	}
	name := strings.ToLower(f.path)
	rawType := map[string]string{".f32": "float32", ".f64": "float64"}[filepath.Ext(name)]
	if rawType == "" && decode.Begins(f.bytes, "\x1f\x8b\x08") {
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
	case decode.Begins(f.bytes, binary.NpyMagic):
		format = "npy"
	case decode.Begins(f.bytes, "RIFF") || decode.Begins(f.bytes, "RF64"):
		format = "wav"
	case decode.Begins(f.bytes, "PK\x03\x04"):
		format = "zip"
	case decode.Begins(f.bytes, binary.MatMagic):
		format = "mat"
	case binary.IsSPICE(f.bytes):
		format = "spice"
	case binary.IsUFF(f.bytes):
		format = "uff"
	default:
		for _, other := range unread {
			if decode.Begins(f.bytes, other.magic) {
				return nil, decode.Refuse("this is %s, which cannot be read", other.name).Advise("%s", other.fix)
			}
		}
	}
	return f.open(format, req)
}

// open gives the file to its format's decoder.
func (f *file) open(format string, req *decode.Request) (decode.Decoder, error) {
	whole := decode.File{Bytes: f.bytes, Spool: f.spool, Seekable: func(offset int64) (*io.SectionReader, error) {
		return f.seekable(offset, req)
	}}
	if req.Variable != "" && !slices.Contains([]string{"zip", "npz", "mat", "uff"}, format) {
		return nil, decode.Refuse("--variable is for .mat, .npz and universal files").Advise("choose with --columns")
	}
	switch format {
	case "raw":
		return binary.OpenRaw(whole, req)
	case "npy":
		return binary.OpenNPY(whole, req)
	case "wav":
		return binary.OpenWAV(f.bytes, req)
	case "spice":
		return binary.OpenSPICE(f.bytes, req)
	case "uff":
		return binary.OpenUFF(whole, req)
	case "mat":
		return binary.OpenMAT(whole, req)
	case "zip", "npz", "xlsx":
		archive, err := whole.Seekable(0)
		if err != nil {
			return nil, err
		}
		if format == "npz" || format == "zip" && binary.IsNPZ(archive) {
			return binary.OpenNPZ(whole, archive, req)
		}
		return xlsx.Open(archive, req)
	}
	if req.Snapshot && binary.IsFoamField(f.bytes) {
		return binary.OpenFoamField(whole, req)
	}
	return table.OpenText(f.bytes, req)
}

type gunzip struct{ *gzip.Reader }

func (g gunzip) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	return n, gzipFault(err)
}

func gzipFault(err error) error {
	if err == nil || decode.Passes(err) {
		return err
	}
	return &Error{Cause: "the gzip data are damaged or cut short (" + err.Error() + ")", Fix: "copy the file again", Err: err}
}
