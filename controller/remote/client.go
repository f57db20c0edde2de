package remote

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	// MaxRequestBytes bounds a submission with all its tables.
	MaxRequestBytes = 32 << 20
	maxAnswerBytes  = 64 << 20
)

// Client calls one server as one user. What the server refuses is an [*Error].
type Client struct {
	address, token string
	web            *http.Client
}

// NewClient dials nothing yet. An address without a scheme is http.
func NewClient(address, token string) (*Client, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	if parsed, err := url.Parse(address); err != nil || parsed.Host == "" || strings.ContainsAny(address, "@?#") || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return nil, fmt.Errorf("the server's address must be like http://%s, with no password or query", DefaultAddress)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.ResponseHeaderTimeout, transport.DisableKeepAlives = 5*time.Minute, true
	web := &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return &Client{strings.TrimSuffix(address, "/"), token, web}, nil
}

// Open makes a request, whose answer the caller must close. With a body it is a POST.
func (c *Client) Open(ctx context.Context, path string, body any) (io.ReadCloser, error) {
	method, encoded := http.MethodGet, []byte(nil)
	if body != nil {
		method = http.MethodPost
		encoded, _ = json.Marshal(body) // the API's types cannot fail
	}
	if len(encoded) > MaxRequestBytes {
		return nil, &Error{http.StatusRequestEntityTooLarge, fmt.Sprintf("the spec and its tables come to %d MiB, but the limit is %d", len(encoded)>>20, MaxRequestBytes>>20)}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.address+path, bytes.NewReader(encoded))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", "application/json")
	reply, err := c.web.Do(request)
	if cause, ok := errors.AsType[*url.Error](err); ok {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("no answer from %s (%w); check that \"overhear serve\" is running, and --server", c.address, cause.Err))
	} else if err != nil {
		return nil, err
	}
	if reply.StatusCode == http.StatusOK {
		return reply.Body, nil
	}
	defer func() { _ = reply.Body.Close() }() // it was only read
	refusal := &Error{Status: reply.StatusCode}
	if json.NewDecoder(io.LimitReader(reply.Body, 1<<20)).Decode(refusal) != nil || refusal.Message == "" {
		refusal.Message = fmt.Sprintf("%s answered %s, and may not be an overhear server; check --server", c.address, reply.Status)
	}
	return nil, refusal
}

func call[Answer any](ctx context.Context, c *Client, path string, body any) (answer Answer, err error) {
	reply, err := c.Open(ctx, path, body)
	if err != nil {
		return answer, err
	}
	defer func() { _ = reply.Close() }() // it was only read
	if err := json.NewDecoder(io.LimitReader(reply, maxAnswerBytes)).Decode(&answer); err != nil {
		return answer, fmt.Errorf("the answer of %s is cut short, or is not overhear's: %w", c.address, err)
	}
	return answer, nil
}

// add asks again for a few seconds if it gets no answer, since the server may have taken the entry all the same.
func (c *Client) add(ctx context.Context, path string, terms *Terms, body any) (Entry, error) {
	const tries, pause = 6, 500 * time.Millisecond
	terms.Key = cmp.Or(terms.Key, rand.Text())
	for try := 1; ; try++ {
		entry, err := call[Entry](ctx, c, path, body)
		if _, refused := errors.AsType[*Error](err); err == nil || refused || try == tries {
			return entry, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return entry, ctx.Err()
		}
	}
}

// Submit queues a campaign.
func (c *Client) Submit(ctx context.Context, s Submission) (Entry, error) {
	return c.add(ctx, "/api/campaigns", &s.Terms, &s)
}

// Reserve queues a reservation.
func (c *Client) Reserve(ctx context.Context, b Booking) (Entry, error) {
	return c.add(ctx, "/api/reservations", &b.Terms, &b)
}

// Status is that of the whole testbed.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return call[Status](ctx, c, "/api/status", nil)
}

// Entry returns one, whether or not it has ended.
func (c *Client) Entry(ctx context.Context, id int64) (Entry, error) {
	return call[Entry](ctx, c, fmt.Sprintf("/api/queue/%d", id), nil)
}

// Cancel returns at once, when a campaign may still be stopping.
func (c *Client) Cancel(ctx context.Context, id int64) (Entry, error) {
	return call[Entry](ctx, c, fmt.Sprintf("/api/queue/%d/cancel", id), struct{}{})
}

// Results returns a campaign's folder as a tar.gz.
func (c *Client) Results(ctx context.Context, id int64) (io.ReadCloser, error) {
	return c.Open(ctx, fmt.Sprintf("/api/queue/%d/results", id), nil)
}

// Drain takes a node out of service, or puts it back.
func (c *Client) Drain(ctx context.Context, d Drain) (Drain, error) {
	return call[Drain](ctx, c, "/api/drain", d)
}

// AddToken makes one for a user.
func (c *Client) AddToken(ctx context.Context, user string, role Role) (Token, error) {
	return call[Token](ctx, c, "/api/tokens", Token{User: user, Role: role})
}

// Tokens lists those that are not revoked.
func (c *Client) Tokens(ctx context.Context) ([]Token, error) {
	return call[[]Token](ctx, c, "/api/tokens", nil)
}

// Revoke returns the tokens that it ended.
func (c *Client) Revoke(ctx context.Context, r Revocation) ([]Token, error) {
	return call[[]Token](ctx, c, "/api/tokens/revoke", r)
}
