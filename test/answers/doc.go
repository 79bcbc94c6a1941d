// Package answers holds the command's default answers against known ones: small
// inputs on which tools of this kind go wrong, and records of real instruments.
package answers
