package auth

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// MinTokenLength is the length under which a token is too easily guessed.
const MinTokenLength = 16

// A token is kept as its digest, so that no dump of the configuration shows
// it, and so that all comparisons are of one length.
type token struct {
	digest [sha256.Size]byte
	grant  Grant
	name   string // where it was given, such as "file:3", for the log
}

type tokens []token

var levels = map[string]Level{"read-only": Read, "read-write": Write}

// add parses entries of the form "TOKEN read-only|read-write [PREFIX]". Its
// errors quote nothing from an entry, as any part may be a misplaced secret.
func (t *tokens) add(source string, entries []string) error {
	before := len(*t)
	for i, entry := range entries {
		entry = strings.TrimSpace(strings.TrimPrefix(entry, "\ufeff"))
		if entry == "" || entry[0] == '#' {
			continue
		}
		secret, rest := cutField(entry)
		level, prefix := cutField(rest)
		_, repeated := t.find(secret)
		switch {
		case levels[level] == 0:
			return fmt.Errorf("line %d: write TOKEN, then read-only or read-write, then any prefix of session names", i+1)
		case len(secret) < MinTokenLength:
			return fmt.Errorf("line %d: a token needs %d characters or more; `openssl rand -hex 24` makes one", i+1, MinTokenLength)
		case strings.ContainsFunc(secret, func(r rune) bool { return r <= ' ' || r > '~' }):
			return fmt.Errorf("line %d: a token must be printable ASCII, to fit in a header", i+1)
		case repeated:
			return fmt.Errorf("line %d: this token is given twice", i+1)
		}
		*t = append(*t, token{sha256.Sum256([]byte(secret)), Grant{levels[level], prefix}, fmt.Sprint(source, ":", i+1)})
	}
	if len(*t) == before {
		return errors.New("there is no token in it")
	}
	return nil
}

// cutField splits s at its first run of white space.
func cutField(s string) (field, rest string) {
	if i := strings.IndexFunc(s, unicode.IsSpace); i >= 0 {
		return s[:i], strings.TrimSpace(s[i:])
	}
	return s, ""
}

// find returns the secret's token, in a time that does not depend on how much
// of it is right, nor on which token it matches.
func (t tokens) find(secret string) (token, bool) {
	digest := sha256.Sum256([]byte(secret))
	found := -1
	for i := range t {
		found = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(digest[:], t[i].digest[:]), i, found)
	}
	if found < 0 {
		return token{}, false
	}
	return t[found], true
}
