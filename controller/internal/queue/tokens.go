package queue

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/database"
	"github.com/overhear-testbed/overhear/controller/remote"
)

// SessionLife is how long a browser stays signed in.
const SessionLife = 30 * 24 * time.Hour

// Secrets are random and long, so a plain hash is enough to keep them out of the file.
func hashOf(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// NewSecret is for [Queue.AddToken].
func NewSecret() string { return "overhear_" + rand.Text() }

// AddToken lets the holder of a secret in.
func (q *Queue) AddToken(user string, role remote.Role, secret string, now time.Time) (remote.Token, error) {
	token := remote.Token{User: user, Role: role, Created: now.UTC().Truncate(time.Second), Secret: secret}
	err := q.db.QueryRow("INSERT INTO tokens VALUES (NULL, ?, ?, ?, ?) RETURNING id", user, string(role), token.Created.UnixMilli(), hashOf(secret)).Scan(&token.ID)
	return token, err
}

const tokenColumns = " id, user, role, created "

func (q *Queue) tokens(query string, args ...any) ([]remote.Token, error) {
	tokens := []remote.Token{}
	err := q.db.Each(context.Background(), func(row *sql.Rows) error {
		var t remote.Token
		var created int64
		err := row.Scan(&t.ID, &t.User, &t.Role, &created)
		t.Created = database.Time(created)
		tokens = append(tokens, t)
		return err
	}, query, args...)
	return tokens, err
}

func first(tokens []remote.Token, err error) (*remote.Token, error) {
	if err != nil || len(tokens) == 0 {
		return nil, err
	}
	return &tokens[0], nil
}

// Tokens lists all.
func (q *Queue) Tokens() ([]remote.Token, error) {
	return q.tokens("SELECT" + tokenColumns + "FROM tokens ORDER BY id")
}

// Revoke ends tokens, and with them their sessions, and returns them.
func (q *Queue) Revoke(r remote.Revocation) ([]remote.Token, error) {
	return q.tokens("DELETE FROM tokens WHERE id = ? OR user = ? RETURNING"+tokenColumns, r.ID, r.User)
}

// TokenOf returns nil for a secret that is not known.
func (q *Queue) TokenOf(secret string) (*remote.Token, error) {
	return first(q.tokens("SELECT"+tokenColumns+"FROM tokens WHERE hash = ?", hashOf(secret)))
}

// SignIn returns the secret of a new session. A browser sends its cookies to every
// port of a host, so they must not hold the token itself.
func (q *Queue) SignIn(token int64, now time.Time) (string, error) {
	const mostSessions = 20
	secret := rand.Text()
	return secret, q.db.Update(func(tx *sql.Tx) error {
		_, err := tx.Exec("DELETE FROM sessions WHERE expires < ? OR hash IN (SELECT hash FROM sessions WHERE token = ? ORDER BY expires DESC LIMIT -1 OFFSET ?)",
			now.UnixMilli(), token, mostSessions-1)
		if err == nil {
			_, err = tx.Exec("INSERT INTO sessions VALUES (?, ?, ?)", hashOf(secret), token, now.Add(SessionLife).UnixMilli())
		}
		return err
	})
}

// SignOut ends a session.
func (q *Queue) SignOut(session string) error {
	_, err := q.db.Exec("DELETE FROM sessions WHERE hash = ?", hashOf(session))
	return err
}

// TokenOfSession returns nil for a session that has ended.
func (q *Queue) TokenOfSession(session string, now time.Time) (*remote.Token, error) {
	return first(q.tokens("SELECT"+tokenColumns+"FROM tokens WHERE id = (SELECT token FROM sessions WHERE hash = ? AND expires > ?)", hashOf(session), now.UnixMilli()))
}
