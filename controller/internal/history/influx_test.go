package history

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/controller/internal/influx"
)

// InfluxDB 3 streams a chunk for each series, and so nothing at all for a query that finds none.
func TestEmptyAnswersOfVersion3AreNoRows(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		const answer = `{"results":[{"statement_id":0,"series":[{"name":"link","tags":{%s},"values":[[%d,%s]]}]}]}` + "\r\n"
		switch statement := r.FormValue("q"); {
		case !strings.Contains(statement, between(start, start.Add(7*day))):
		case strings.Contains(statement, "count"):
			fmt.Fprintf(w, answer, `"tier":"lab","channel":"6","rate_mbps":"11","from":"a"`, 0, "1")
		default:
			fmt.Fprintf(w, answer, `"to":"b"`, start.UnixMilli(), "100,80,null")
		}
	}))
	defer server.Close()
	client := need(influx.New(influx.Target{URL: server.URL}))
	defer client.Close()
	// Only the first of three weeks has a sweep, in one direction, and no equipment has changed.
	report := need(Summarise(t.Context(), Influx{client}, Query{Since: start, Until: start.Add(21 * day)}))
	if len(report.Links) != 2 || report.Links[0].Samples != 1 || report.Links[1].Samples != 0 || len(report.Changes) != 0 {
		t.Errorf("got %+v", report)
	}
}
