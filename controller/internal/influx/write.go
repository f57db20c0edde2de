package influx

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
)

// All versions answer 400 both to a bad line and to a bad request, such as one
// without an org, so only their words tell the two apart. A limit that the
// server's administrator can raise is no line's fault.
var (
	blamesLines = regexp.MustCompile(`partial write|unable to parse|line protocol|write_lp|(field|column) type`)
	blamesLimit = regexp.MustCompile(`limit exceeded|would exceed`)
)

// Refusal is the lines that a server will never take.
type Refusal struct {
	Points int
	// Why is the server's answer to the last of them.
	Why string
}

func (r *Refusal) add(other Refusal) {
	r.Points, r.Why = r.Points+other.Points, cmp.Or(other.Why, r.Why)
}

// Write stores every line that the server will take, and gives up only those that
// are themselves at fault. After an error, which is the context's or an [*Error],
// all of them must be sent again.
func (c *Client) Write(ctx context.Context, lines []byte) (Refusal, error) {
	err := c.post(ctx, lines)
	// Version 1 has no API for buckets, and makes none by itself.
	if failure, ok := errors.AsType[*Error](err); ok && failure.Status == http.StatusNotFound && strings.Contains(failure.answer, "database not found") {
		name, _, _ := strings.Cut(c.target.Bucket, "/")
		if c.Query(ctx, "CREATE DATABASE "+identifier(name), nil, func(Series) error { return nil }) == nil {
			err = c.post(ctx, lines)
		}
	}
	failure, ok := errors.AsType[*Error](err)
	if !ok || !failure.aboutLines() {
		return Refusal{}, err
	}
	// Version 3 takes all of a batch or none, and no version says reliably which lines it dropped.
	count := Count(lines)
	if count <= 1 || regexp.MustCompile(fmt.Sprintf(`partial write.* dropped=%d\b`, count)).MatchString(failure.answer) {
		return Refusal{max(count, 1), failure.text}, nil
	}
	middle := len(lines) - len(bytes.SplitAfterN(lines, []byte("\n"), count/2+1)[count/2])
	var refused Refusal
	for _, half := range [][]byte{lines[:middle], lines[middle:]} {
		more, err := c.Write(ctx, half)
		if err != nil {
			return Refusal{}, err
		}
		refused.add(more)
	}
	return refused, nil
}

func (e *Error) aboutLines() bool {
	refused := e.Status == http.StatusBadRequest || e.Status == http.StatusUnprocessableEntity
	return e.Status == http.StatusRequestEntityTooLarge || refused && blamesLines.MatchString(e.answer) && !blamesLimit.MatchString(e.answer)
}

func (c *Client) post(ctx context.Context, lines []byte) error {
	err := c.client.WriteAPIBlocking(c.target.Org, c.target.Bucket).WriteRecord(ctx, string(lines))
	refusal, ok := errors.AsType[*influxhttp.Error](err)
	if !ok || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), err)
	}
	failure := c.failure(refusal.StatusCode, withoutURL(refusal).Error())
	failure.RetryAfter = time.Duration(refusal.RetryAfter) * time.Second
	return failure
}

func identifier(name string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(name) + `"`
}
