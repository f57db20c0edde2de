package service

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/remote"
)

const (
	sessionCookie = "overhear_session"
	maxFormBytes  = 4096
)

var roles = []remote.Role{remote.Viewer, remote.User, remote.Admin}

// admit finds the caller's token: in the header, the sign-in form or a session.
func (s *Service) admit(w http.ResponseWriter, r *http.Request, needed remote.Role) (remote.Token, error) {
	var token *remote.Token
	var err error
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		token, err = s.queue.TokenOf(strings.TrimSpace(secret))
	} else if r.Pattern == "POST /session" {
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		token, err = s.queue.TokenOf(strings.TrimSpace(r.PostFormValue("token")))
	} else if cookie, missing := r.Cookie(sessionCookie); missing == nil {
		token, err = s.queue.TokenOfSession(cookie.Value, time.Now())
	}
	switch {
	case err != nil:
		return remote.Token{}, err
	case token == nil:
		return remote.Token{}, &remote.Error{Status: http.StatusUnauthorized, Message: "the token is missing, wrong or revoked; ask the testbed's administrator for one"}
	case slices.Index(roles, token.Role) < slices.Index(roles, needed):
		return *token, &remote.Error{Status: http.StatusForbidden, Message: fmt.Sprintf("this needs the role %s, but the token of %s has %s", needed, token.User, token.Role)}
	}
	return *token, nil
}

func setSession(w http.ResponseWriter, r *http.Request, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: value, Path: "/", MaxAge: int(life.Seconds()), HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

// pageAskedFor is where signing in leads. It is always on this server.
func pageAskedFor(r *http.Request) string {
	next := r.URL.RequestURI()
	if r.Method != http.MethodGet {
		next = r.PostForm.Get("next")
	}
	if !localPath.MatchString(next) {
		return "/"
	}
	return next
}

// localPath has none of the slashes and spaces that a browser would take for the start of a host.
var localPath = regexp.MustCompile(`^(/[\w-]+)+(\?[!-~]*)?$`)

// endSession ends the browser's, if it has one.
func (s *Service) endSession(r *http.Request) error {
	if cookie, missing := r.Cookie(sessionCookie); missing == nil {
		return s.queue.SignOut(cookie.Value)
	}
	return nil
}

func (s *Service) signIn(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
	session, err := s.queue.SignIn(caller.ID, time.Now())
	if err = cmp.Or(err, s.endSession(r)); err == nil {
		setSession(w, r, session, queue.SessionLife)
		http.Redirect(w, r, pageAskedFor(r), http.StatusSeeOther)
	}
	return err
}

func (s *Service) signOut(w http.ResponseWriter, r *http.Request, _ remote.Token) error {
	if err := s.endSession(r); err != nil {
		return err
	}
	setSession(w, r, "", -time.Second)
	http.Redirect(w, r, "/", http.StatusSeeOther)
	return nil
}

func (s *Service) tokens(*http.Request, remote.Token) ([]remote.Token, error) {
	return s.queue.Tokens()
}

func (s *Service) addToken(_ *http.Request, caller remote.Token, wanted remote.Token) (remote.Token, error) {
	const longestName = 64
	switch name := wanted.User; {
	case name == "" || len(name) > longestName || name != strings.TrimSpace(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }):
		return remote.Token{}, badRequest("a user's name is 1 to %d bytes of printable text, with no space at either end", longestName)
	case !slices.Contains(roles, wanted.Role):
		return remote.Token{}, badRequest("there is no role %.40q; choose from %v", wanted.Role, roles)
	}
	s.log.Info("making a token", "for", wanted.User, "role", wanted.Role, "user", caller.User)
	return s.queue.AddToken(wanted.User, wanted.Role, queue.NewSecret(), time.Now())
}

func (s *Service) revoke(_ *http.Request, caller remote.Token, which remote.Revocation) ([]remote.Token, error) {
	revoked, err := s.queue.Revoke(which)
	if err == nil && len(revoked) == 0 {
		return nil, &remote.Error{Status: http.StatusNotFound, Message: `no token has that number or user; "overhear token list" shows them`}
	}
	s.log.Info("revoked tokens", "count", len(revoked), "user", caller.User)
	return revoked, err
}
