// Package sdk is the Go client of koopstream.
//
// [Dial] gives a [Client], which has a method for each call of the API.
// [Client.NewWriter] feeds a session: the [Writer] rides out server restarts
// and network faults, and no sample is lost or counted twice.
//
// Messages are those of proto/koopstream/v1/koopstream.proto, where each field
// is documented with its unit. Errors from the server carry a gRPC status:
// read it with status.Code.
package sdk
