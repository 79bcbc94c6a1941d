package feed

import (
	"context"
	"errors"
	"io"
	"os"

	"golang.org/x/term"
)

// IsSerial reports whether file is a serial port or another terminal, and still connected.
func IsSerial(file *os.File) bool {
	raw, err := file.SyscallConn()
	if err != nil {
		return false
	}
	serial := false
	return raw.Control(func(fd uintptr) { serial = term.IsTerminal(int(fd)) }) == nil && serial
}

// Patient reads a serial port or a named pipe through its pauses. A port that was left
// with a timeout reports each as the end, and so does a pipe between two writers.
func Patient(ctx context.Context, file *os.File) io.Reader {
	return &patient{ctx: ctx, file: file, serial: IsSerial(file)}
}

type patient struct {
	ctx    context.Context
	file   *os.File
	serial bool
}

func (p *patient) Read(data []byte) (int, error) {
	for {
		n, err := p.file.Read(data)
		if !errors.Is(err, io.EOF) || p.serial && !IsSerial(p.file) {
			return n, err
		}
		if err := Pause(p.ctx, pollEvery/5); err != nil {
			return 0, err
		}
	}
}
