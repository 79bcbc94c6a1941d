package program

// A Line is one of those above a table's data.
type Line struct {
	Text    []byte
	Words   []string // of the text, without a comment's mark or quotes
	Listed  []string // the words after one such as VARIABLES=, or nil if there is none
	Comment bool
}

// Declared are the names of columns that a program declares one by one.
type Declared struct {
	Names, Units []string
	// OfVectors says that a name may stand for all the components of a vector.
	OfVectors bool
}

// Names returns what the lines declare of a table of some width, which may be nothing.
func Names(above []Line, width int) Declared {
	for _, read := range []func([]Line, int) Declared{graceLegends, foamProbes, fluentLabels, tecplotVariables} {
		if declared := read(above, width); declared.Names != nil {
			return declared
		}
	}
	return Declared{}
}
