// Package source turns files and pipes into samples.
//
// It reads text tables of any usual dialect, JSON Lines, xlsx, WAV, and the arrays
// of NumPy, MATLAB and some solvers, plain or gzipped, in memory that does not grow
// with their length. The first rows decide the layout, the time column and the
// channels; every later row must keep to that or is reported.
//
// Times are passed on as read, in seconds where the input gives a unit.
// Resampling, bridging holes and skipping rows whose time does not advance are
// left to the receiver.
//
// A [Reader] draws on a chain of files, on several chains side by side, or on a
// series of snapshots. The packages below it each have one job, and import only those
// listed after them:
//
//	mqtt       a broker's topic
//	message    texts that each stand alone, such as the bodies of requests
//	xlsx       the rows of a workbook
//	table      text and JSON Lines to samples
//	program    what particular programs write
//	binary     arrays and sound to samples
//	plan       the role of each column
//	timestamp  the time of each row
//	column     what a column holds
//	decode     options, descriptions, batches and errors
//	cell       one field
//	feed       the bytes of files, pipes and growing files
//
// A new format is a file in binary or a table.RowSource, and a case in format.go.
package source
