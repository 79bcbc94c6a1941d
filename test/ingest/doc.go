// Package ingest checks the ways in that need other programs: mosquitto, curl, and
// Debian's gRPC for C++. It runs only with -programs, as .ci/ingest does.
package ingest
