// Package compat holds today's code to what earlier versions stored, and to the
// programs that were written against the release.
//
// Each folder in testdata has the sessions of one format, as a koopstreamd of that
// format wrote them, and what that server answered. None is ever rewritten.
// `make fixtures` adds the folder of today's format.
package compat
