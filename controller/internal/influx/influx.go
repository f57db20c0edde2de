// Package influx writes points to InfluxDB with the v2 API, and reads them with
// InfluxQL, which versions 1.8, 2 and 3 all offer. It keeps nothing, and knows
// nothing of what the points mean.
package influx

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	influxdb "github.com/influxdata/influxdb-client-go/v2"

	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

const (
	// DefaultBucket is used unless another is named.
	DefaultBucket = "overhear"
	// BatchPoints is the size of write that InfluxData recommends.
	BatchPoints = 5000

	callTimeout = time.Minute
)

// Target is a bucket on a server.
type Target struct {
	URL string
	// Bucket is by default "overhear". Only version 2 needs Org, which is by default INFLUX_ORG.
	Bucket, Org string
	// TokenFile, if set, takes the place of INFLUX_TOKEN.
	TokenFile string
}

// Client is safe for concurrent use. Its errors never hold the token.
type Client struct {
	target Target
	token  string
	client influxdb.Client
	web    *http.Client
}

// New checks the target, and dials nothing yet.
func New(target Target) (*Client, error) {
	address, err := url.Parse(target.URL)
	switch {
	case strings.ContainsAny(target.URL, "@?#"):
		return nil, errors.New("the address of InfluxDB may hold no password or query; put the token, or user:password, in INFLUX_TOKEN")
	case err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https":
		return nil, fmt.Errorf("%.80q is not the address of an InfluxDB server; write one like http://localhost:8086", target.URL)
	}
	target.URL = strings.TrimSuffix(target.URL, "/")
	target.Bucket, target.Org = cmp.Or(target.Bucket, DefaultBucket), cmp.Or(target.Org, os.Getenv("INFLUX_ORG"))
	token, err := textfile.ReadToken("INFLUX_TOKEN", target.TokenFile)
	if err != nil {
		return nil, err
	}
	// A redirected write would become a read, and seem to succeed.
	web := &http.Client{
		Timeout: callTimeout, Transport: http.DefaultTransport.(*http.Transport).Clone(),
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Client{target, token, influxdb.NewClientWithOptions(target.URL, token, influxdb.DefaultOptions().SetHTTPClient(web)), web}, nil
}

// Close hangs up.
func (c *Client) Close() { c.web.CloseIdleConnections() }

// Error is a call that failed.
type Error struct {
	// Status is 0 if the server did not answer.
	Status     int
	RetryAfter time.Duration
	// answer is the whole of what the server said.
	text, answer string
}

func (e *Error) Error() string { return e.text }

// Passing reports whether the same call may well succeed soon.
func (e *Error) Passing() bool {
	return e.Status == 0 || e.Status >= 500 || e.Status == http.StatusTooManyRequests || e.Status == http.StatusRequestTimeout
}

func (c *Client) failure(status int, cause string) *Error {
	if c.token != "" {
		cause = strings.ReplaceAll(cause, c.token, "(token)")
	}
	text := fmt.Sprintf("InfluxDB at %s: %s", c.target.URL, show.Short(strings.TrimSpace(cause), 300))
	switch status {
	case 0:
		text += "; check that it is running, and the address"
	case http.StatusUnauthorized, http.StatusForbidden:
		text += "; check the token"
	case http.StatusBadRequest:
		if strings.Contains(cause, "orgID") {
			text += "; name the organization with --org or INFLUX_ORG"
		} else if strings.Contains(cause, "db name") || strings.Contains(cause, "namespace name") {
			text += "; choose another --bucket"
		}
	case http.StatusNotFound:
		text += fmt.Sprintf("; create the bucket %q, and use InfluxDB 1.8 or later", c.target.Bucket)
	}
	return &Error{Status: status, text: text, answer: cause}
}

func withoutURL(err error) error {
	if request, ok := errors.AsType[*url.Error](err); ok {
		return request.Err
	}
	return err
}
