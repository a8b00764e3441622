package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
)

// access decides who is answered.
type access struct {
	// names are the host names by which the server may be called.
	names    []string
	loopback bool
	token    string
}

func newAccess(host string, loopback bool, token string) access {
	a := access{names: []string{"localhost", host}, loopback: loopback, token: token}
	if name, err := os.Hostname(); err == nil && !loopback {
		a.names = append(a.names, name, name+".local")
	}
	return a
}

// sameSite refuses what another web site could make the operator's browser
// send: a request from that site's pages, or one to that site's own name after
// it has been pointed at this computer (DNS rebinding).
func (a access) sameSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-store")
		switch {
		case !a.knows(r.Host):
			refuse(w, http.StatusForbidden, "the bridge does not answer to the name %q; use its IP address", r.Host)
		case foreign(r):
			refuse(w, http.StatusForbidden, "requests from other web pages are refused")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// knows reports whether a Host header means this server. The port is free,
// since a tunnel may change it.
func (a access) knows(hostport string) bool {
	host := (&url.URL{Host: hostport}).Hostname()
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsLoopback() || !a.loopback
	}
	return slices.ContainsFunc(a.names, func(name string) bool { return strings.EqualFold(name, host) })
}

// foreign reports whether a browser sent r on behalf of another origin.
// Following a link to the page is allowed: it changes nothing.
func foreign(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		u, err := url.Parse(origin)
		return err != nil || !strings.EqualFold(u.Host, r.Host)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	return (site == "cross-site" || site == "same-site") && r.URL.Path != "/"
}

// withToken asks for the token, if there is one.
func (a access) withToken(next http.Handler) http.Handler {
	if a.token == "" {
		return next
	}
	want := sha256.Sum256([]byte(a.token)) // Hashed, so that not even its length shows in the time taken.
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(token))
		if !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "the token is missing or wrong; send it as Authorization: Bearer TOKEN")
			return
		}
		next.ServeHTTP(w, r)
	})
}
