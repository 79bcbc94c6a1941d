// Package program holds what is known of the text that particular programs write, one
// program to a file, apart from the table reader's general rules.
package program

// A Translator rewrites a program's output as a plain table, a line at a time.
type Translator interface {
	// Translate gives emit the lines that stand for one, which may be none.
	Translate(line []byte, emit func(line string)) error
	// Forget says that the lines so far were skipped, so that the table begins anew.
	Forget()
}

// Recognise returns a Translator for the text that begins with head, and the name of
// its format, or nil if the text needs none.
func Recognise(head []byte) (Translator, string) {
	switch {
	case isLAMMPS(head):
		return new(lammps), "LAMMPS log"
	case isSLIST(head):
		return new(slist), "SLIST"
	case isNek(head):
		return new(nek), "Nek5000 history"
	}
	return nil, ""
}
