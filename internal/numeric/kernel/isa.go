package kernel

import (
	"fmt"
	"os"
	"slices"
	"sync/atomic"
)

// ISA names an instruction set that the kernels are written for.
type ISA string

// The instruction sets. Portable is plain Go, which runs on every processor.
const (
	Portable ISA = "portable"
	AVX2     ISA = "avx2"
	AVX512   ISA = "avx512"
	NEON     ISA = "neon"
)

// EnvISA is the environment variable that selects an instruction set at start-up. Without it the
// fastest is used.
const EnvISA = "KOOPSTREAM_ISA"

// level is the place of the active set in available.
var level atomic.Int32

var errEnv = useNamed(os.Getenv(EnvISA))

// useNamed selects the named set, or the fastest if there is no such set here.
func useNamed(name string) error {
	level.Store(int32(len(available) - 1))
	if name == "" {
		return nil
	}
	if err := Use(ISA(name)); err != nil {
		return fmt.Errorf("%s: %w", EnvISA, err)
	}
	return nil
}

// EnvError reports a value of KOOPSTREAM_ISA that could not be followed. The fastest set is then
// in use.
func EnvError() error { return errEnv }

// Available lists the instruction sets of this machine, from Portable up to the fastest.
func Available() []ISA { return slices.Clone(available) }

// Active returns the instruction set in use.
func Active() ISA { return available[level.Load()] }

// Use selects the instruction set for the whole process. It is safe while kernels run.
func Use(isa ISA) error {
	i := slices.Index(available, isa)
	if i < 0 {
		return fmt.Errorf("instruction set %q is not one of this machine's: choose from %v", isa, available)
	}
	level.Store(int32(i))
	return nil
}
