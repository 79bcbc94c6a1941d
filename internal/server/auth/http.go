package auth

import (
	"cmp"
	"fmt"
	"net/http"

	"google.golang.org/grpc/metadata"
)

// Handler authenticates each request before next sees it. The token comes as
// a bearer token or, for browsers, as the password of basic authentication. A
// token in a URL is not taken, because URLs end up in logs.
//
// The request's context carries the grant, and works with Forward.
func (c *Control) Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		secret := cmp.Or(bearer(r.Header.Get(authorization)), password, user)
		grant, err := c.authenticate(secret)
		connection, ok := r.Context().Value(linkKey{}).(*link)
		if !ok {
			connection = new(link)
		}
		if r.TLS != nil {
			connection.shown.CompareAndSwap(nil, &r.TLS.PeerCertificates)
		}
		if err = cmp.Or(c.recheck(connection), err); err != nil {
			c.logRefusal(err, append(c.identify(r.RemoteAddr, connection, secret), "path", fmt.Sprintf("%.200s", r.URL.Path))...)
			w.Header().Add("WWW-Authenticate", `Basic realm="koopstream: give a token as the password"`)
			w.Header().Add("WWW-Authenticate", `Bearer realm="koopstream"`)
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		headers := metadata.Pairs(httpPeer, r.RemoteAddr)
		if len(c.current.Load().tokens) > 0 {
			headers.Set(authorization, "Bearer "+secret)
		}
		ctx := metadata.NewIncomingContext(NewContext(r.Context(), grant), headers)
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}
