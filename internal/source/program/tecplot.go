package program

// tecplotVariables reads Tecplot's list of variables, which may go on with a name a line.
func tecplotVariables(above []Line, width int) Declared {
	var names []string
	for _, line := range above {
		switch {
		case line.Listed != nil && !line.Comment:
			names = append(names, line.Listed...)
		case names != nil && len(line.Words) == 1 && line.Text[0] == '"':
			names = append(names, line.Words[0])
		}
	}
	if len(names) != width {
		return Declared{}
	}
	return Declared{Names: names}
}
