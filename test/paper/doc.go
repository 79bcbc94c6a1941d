// Package paper asks the koopstream command for all that Arbabi and Mezić (2017)
// compute, of files and of live sessions, on regular and on uneven clocks.
package paper
