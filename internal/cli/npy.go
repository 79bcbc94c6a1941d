package cli

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/koopstream/koopstream/wire"
)

// arrayFile is the value of --output, checked before any work is done.
type arrayFile string

func (f *arrayFile) Set(path string) error {
	*f = arrayFile(path)
	if !strings.EqualFold(filepath.Ext(path), ".npy") {
		return errors.New("give a name that ends in .npy")
	}
	return checkFolder(path)
}

func (f *arrayFile) String() string { return "" }
func (f *arrayFile) Type() string   { return "FILE" }

func (f *arrayFile) add(cmd *cobra.Command, usage string) { cmd.Flags().Var(f, "output", usage) }

func checkFolder(path string) error {
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("there is no folder %s", filepath.Dir(path))
	}
	return nil
}

// write makes the file of what fill writes. After a failure any earlier file is as it was.
func (f arrayFile) write(fill func(io.Writer) error) error {
	partial := fmt.Sprintf("%s.%d.partial", f, os.Getpid())
	file, err := os.Create(partial)
	if err != nil {
		return err
	}
	err = fill(file)
	if closing := file.Close(); err == nil {
		err = closing
	}
	if err == nil {
		err = os.Rename(partial, string(f))
	}
	if err != nil {
		_ = os.Remove(partial)
	}
	return err
}

// writeArrayHeader starts a NumPy file, of format 1.0, of float64 or complex128.
func writeArrayHeader(w io.Writer, dimensions []uint32, isComplex bool) error {
	const magic, alignment = "\x93NUMPY\x01\x00", 64
	kind, shape := "<f8", ""
	if isComplex {
		kind = "<c16"
	}
	for _, n := range dimensions {
		shape += fmt.Sprintf("%d, ", n)
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s)}", kind, shape)
	text += strings.Repeat(" ", alignment-1-(len(magic)+2+len(text))%alignment) + "\n"
	_, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(text))), text...))
	return err
}

func writeArrayValues(w io.Writer, values []float64) error {
	_, err := w.Write(wire.AppendFloats(nil, values))
	return err
}
