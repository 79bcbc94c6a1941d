// Package install checks that the release archive and make install give
// programs that work with the checkout gone. It builds the last commit, and
// runs only with -install, as make test-install gives it.
package install
