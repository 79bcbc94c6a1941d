package program

// fluentLabels reads the line (labels "Flow Time" "Cl") of a Fluent monitor.
func fluentLabels(above []Line, width int) Declared {
	var d Declared
	for _, line := range above {
		if len(line.Words) == width+1 && line.Words[0] == "labels" {
			d.Names = line.Words[1:]
		}
	}
	return d
}
