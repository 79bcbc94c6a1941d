// Package source turns files and pipes into samples.
//
// It reads text tables of any usual dialect, JSON Lines, xlsx, WAV, NumPy
// arrays and raw numbers, plain or gzipped, in memory that does not grow with
// their length. The first rows decide the layout, the time column and the
// channels; every later row must keep to that or is reported.
//
// Times are passed on as read, in seconds where the input gives a unit.
// Resampling, bridging holes and skipping rows whose time does not advance are
// left to the receiver.
//
// A [Reader] draws on a chain of files, or on several chains side by side. Each
// file is opened as a stream of bytes (package feed), and given to a decoder:
//
//   - a table, for text, JSON and sheets (package workbook). These yield rows of
//     fields; the first rows show the dialect, the body of data and the header,
//     and package cell reads each field.
//   - an array, for NumPy, WAV and raw numbers.
//
// Both make a plan from their first values: a role for each column, and a
// timeline or a step.
package source
