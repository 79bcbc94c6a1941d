package wire

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

func request(batch *pb.Batch) *pb.StreamRequest {
	return &pb.StreamRequest{Message: &pb.StreamRequest_Batch{Batch: batch}}
}

func anyFloats(r *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = math.Float64frombits(r.Uint64())
	}
	return values
}

// frames cuts data as a transport might, in the middle of numbers too.
func frames(data []byte, size int) (slice mem.BufferSlice) {
	for frame := range slices.Chunk(data, size) {
		slice = append(slice, mem.SliceBuffer(frame))
	}
	return slice
}

func encode(t testing.TB, m proto.Message) []byte {
	t.Helper()
	data, err := proto.MarshalOptions{Deterministic: true}.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestCodecAgreesWithProtobuf(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	reused := new(pb.StreamRequest)
	for i := range 500 {
		sent := request(&pb.Batch{
			Offset: r.Uint64() >> r.IntN(65),
			Values: anyFloats(r, r.IntN(1<<r.IntN(13))),
			Times:  anyFloats(r, r.IntN(2)*r.IntN(300)),
			NewRun: r.IntN(2) == 0,
		})
		if i%7 == 0 {
			sent = &pb.StreamRequest{Message: &pb.StreamRequest_Open{Open: &pb.Open{Session: "a"}}}
		}
		want := encode(t, sent)
		got, err := Codec{}.Marshal(sent)
		if err != nil || !bytes.Equal(got.Materialize(), want) {
			t.Fatalf("message %d is encoded differently: %v", i, err)
		}
		got.Free()
		if err := (Codec{}).Unmarshal(frames(want, 1+r.IntN(100)), reused); err != nil || !bytes.Equal(encode(t, reused), want) {
			t.Fatalf("message %d is decoded differently: %v", i, err)
		}
	}
}

func TestReceivingReusesTheBatch(t *testing.T) {
	data := frames(encode(t, request(&pb.Batch{Offset: 9, Values: make([]float64, 4096)})), 16384)
	into := new(pb.StreamRequest)
	var first *float64
	for range 2 {
		if err := (Codec{}).Unmarshal(data, into); err != nil {
			t.Fatal(err)
		}
		if first == nil {
			first = &into.GetBatch().Values[0]
		}
	}
	if first != &into.GetBatch().Values[0] {
		t.Error("the second batch was given new memory")
	}
}

// FuzzUnmarshal holds the fast path to the protobuf library on any bytes.
func FuzzUnmarshal(f *testing.F) {
	batch := encode(f, request(&pb.Batch{Offset: 300, Values: []float64{1, 2}, Times: []float64{3, 4}, NewRun: true}))
	f.Add(batch)
	f.Add(batch[:len(batch)-3])
	f.Add(slices.Concat(batch, batch))                               // two batches merge
	f.Add([]byte{batchTag, 9, 0x11, 0, 0, 0, 0, 0, 0, 0xf0, 0x3f})   // a value that is not packed
	f.Add([]byte{batchTag, 2, 0x78, 1})                              // a field of a later version
	f.Add([]byte{batchTag, 5, valuesTag, 3, 1, 2, 3})                // not a whole number
	f.Add([]byte{batchTag, 6, valuesTag, 0xf8, 0xff, 0xff, 0xff, 7}) // a length beyond the data
	f.Fuzz(func(t *testing.T, data []byte) {
		want, got := new(pb.StreamRequest), request(&pb.Batch{Offset: 1, Values: []float64{7}, NewRun: true})
		wantErr, err := proto.Unmarshal(data, want), Codec{}.Unmarshal(frames(data, 5), got)
		if (err == nil) != (wantErr == nil) || err == nil && !bytes.Equal(encode(t, got), encode(t, want)) {
			t.Errorf("got %v, %v; protobuf gives %v, %v", got, err, want, wantErr)
		}
	})
}

func TestChecksumIsCRC32OfLittleEndianBytes(t *testing.T) {
	values := anyFloats(rand.New(rand.NewPCG(3, 4)), 1000)
	var data []byte
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	if got, want := Checksum(Checksum(Checksum(0, values[:7]), nil), values[7:]), crc32.ChecksumIEEE(data); got != want {
		t.Errorf("values: %08x, want %08x", got, want)
	}
	if got, want := ChecksumRun(ChecksumRun(0, 0), 258), crc32.ChecksumIEEE([]byte{2, 1, 0, 0, 0, 0, 0, 0}); got != want {
		t.Errorf("runs: %08x, want %08x", got, want)
	}
}
