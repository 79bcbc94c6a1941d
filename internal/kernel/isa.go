package kernel

import "fmt"

// ISA names an instruction set that the kernels are written for.
type ISA string

// Portable is plain Go, which runs on every processor.
const Portable ISA = "portable"

// Available lists the instruction sets of this machine, from Portable up to the fastest.
func Available() []ISA { return []ISA{Portable} }

// Active returns the instruction set in use.
func Active() ISA { return Portable }

// Use selects the instruction set for the whole process.
func Use(isa ISA) error {
	if isa != Portable {
		return fmt.Errorf("instruction set %q is not one of this machine's: choose from %v", isa, Available())
	}
	return nil
}
