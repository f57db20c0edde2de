package influx

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

// Series is part of an answer. A long series comes in several parts.
type Series struct {
	// Tags are those that the statement grouped by, as names.
	Tags map[string]string `json:"tags"`
	// Values holds the rows, each a list that starts with Unix milliseconds.
	Values json.RawMessage `json:"values"`
}

// Query streams the answer to a statement. Names go in params, and stand in the statement as $key.
func (c *Client) Query(ctx context.Context, statement string, params map[string]string, visit func(Series) error) error {
	bound, _ := json.Marshal(params) // strings cannot fail
	database, policy, _ := strings.Cut(c.target.Bucket, "/")
	form := url.Values{"db": {database}, "epoch": {"ms"}, "chunked": {"true"}, "q": {statement}}
	if len(params) > 0 {
		form.Set("params", string(bound))
	}
	if policy != "" {
		form.Set("rp", policy)
	}
	method := http.MethodGet
	if strings.HasPrefix(statement, "CREATE") {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, c.target.URL+"/query?"+form.Encode(), nil)
	if err != nil {
		return err
	}
	reply, err := c.client.HTTPService().DoHTTPRequestWithResponse(request, nil)
	if err != nil {
		return cmp.Or[error](ctx.Err(), c.failure(0, withoutURL(err).Error()))
	}
	defer func() { _ = reply.Body.Close() }() // it was only read
	if reply.StatusCode != http.StatusOK {
		cause, _ := io.ReadAll(io.LimitReader(reply.Body, 4096)) // the status alone will do
		return c.failure(reply.StatusCode, reply.Status+" "+string(cause))
	}
	if err := readAnswer(reply.Body, visit); err != nil {
		if visitor, ok := errors.AsType[visitorError](err); ok {
			return visitor.error
		}
		return cmp.Or[error](ctx.Err(), c.failure(reply.StatusCode, err.Error()))
	}
	return nil
}

type visitorError struct{ error }

// readAnswer also finds the errors that come with the status 200, and an answer that was cut short.
func readAnswer(r io.Reader, visit func(Series) error) error {
	const mostChunkBytes = 64 << 20
	limited := &io.LimitedReader{R: r}
	chunks := json.NewDecoder(limited)
	// Version 3 answers a query that has no rows with nothing at all.
	for more := false; ; {
		var chunk struct {
			Error   string
			Results []struct {
				Error   string
				Series  []Series
				Partial bool
			}
		}
		limited.N = mostChunkBytes
		switch err := chunks.Decode(&chunk); {
		case errors.Is(err, io.EOF) && !more:
			return nil
		case err != nil:
			return fmt.Errorf("its answer is cut short, or is not InfluxDB's: %w", err)
		case chunk.Error != "":
			return errors.New(chunk.Error)
		case len(chunk.Results) == 0:
			return errors.New("its answer has no results, so it is not InfluxDB's")
		}
		for _, result := range chunk.Results {
			if more = result.Partial; result.Error != "" {
				return errors.New(result.Error)
			}
			for _, s := range result.Series {
				for key, value := range s.Tags {
					s.Tags[key] = Name(value)
				}
				if err := visit(s); err != nil {
					return visitorError{err}
				}
			}
		}
	}
}
