package influx

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/influxtest"
	"github.com/overhear-testbed/overhear/experiments/series"
)

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func named(name string) series.Point {
	return series.Point{Kind: "k", Time: time.Unix(1, 0), Tags: map[string]string{"name": name}, Fields: map[string]any{"v": 1.0, "text": name, "no": math.Inf(1)}}
}

func TestAnyNameComesBack(t *testing.T) {
	db := influxtest.Start(t)
	client := need(New(Target{URL: db.URL + "/", TokenFile: db.TokenFile}))
	defer client.Close()
	random, letters := rand.New(rand.NewPCG(1, 1)), []string{" ", ",", "=", `"`, "'", `\`, "\n", "\t", "n", "é", "#", "%41", "$", encodedPrefix}
	var names []string
	for range 3000 {
		name := ""
		for range 1 + random.IntN(4) {
			name += letters[random.IntN(len(letters))]
		}
		names = append(names, name)
	}
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	writer := &Writer{Client: client}
	for _, name := range names {
		need(0, writer.Add(t.Context(), []series.Point{named(name)}))
	}
	need(0, writer.Flush(t.Context()))
	read := func(condition string, params map[string]string) (got []string) {
		need(0, client.Query(t.Context(), "SELECT v FROM k "+condition+" GROUP BY *", params, func(s Series) error {
			got = append(got, s.Tags["name"])
			return nil
		}))
		return slices.Sorted(slices.Values(got))
	}
	if got := read("", nil); !slices.Equal(got, names) {
		t.Errorf("%d names became %d: %q", len(names), len(got), slices.DeleteFunc(got, func(name string) bool { return slices.Contains(names, name) }))
	}
	for _, name := range names[:50] {
		if got := read(`WHERE "name" = $n`, map[string]string{"n": Tag(name)}); !slices.Equal(got, []string{name}) {
			t.Errorf("%q finds %q", name, got)
		}
	}

	if refused, err := client.Write(t.Context(), []byte("k,name=x v=\"now text\" 1\nk,name=x v=2 2\nnot a line\n")); err != nil || refused.Points != 2 {
		t.Errorf("a field of another type, and a line that is none: %+v, %v", refused, err)
	}
	t.Setenv("INFLUX_TOKEN", "lab:wrong")
	_, err := need(New(Target{URL: db.URL})).Write(t.Context(), []byte("k v=1\n"))
	if failure, _ := errors.AsType[*Error](err); failure == nil || failure.Passing() || !strings.Contains(failure.Error(), "check the token") {
		t.Errorf("a wrong token: %v", failure)
	}
}

func TestServerErrorsAreRetriedAndNeverShowTheToken(t *testing.T) {
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if status := []int{503, 500, 429, 204, 302}[calls.Add(1)-1]; status == http.StatusNoContent {
			w.WriteHeader(status)
		} else {
			w.Header().Set("Location", "/sign-in")
			http.Error(w, "you sent "+r.Header.Get("Authorization"), status)
		}
	}))
	defer server.Close()
	t.Setenv("INFLUX_TOKEN", " sesame\r\n")
	var said string
	writer := &Writer{Client: need(New(Target{URL: server.URL})), Timeout: time.Minute, Notify: func(note string) { said += note }}
	send := func() error {
		return errors.Join(writer.Add(t.Context(), []series.Point{named("a")}), writer.Flush(t.Context()))
	}
	if first, redirected := send(), send(); first != nil || redirected == nil || writer.Written != 1 {
		t.Errorf("%v, then %v", first, redirected)
	}
	_, err := New(Target{URL: "http://user:sesame@localhost"})
	if said += fmt.Sprint(err); err == nil || strings.Contains(said, "sesame") || !strings.Contains(said, "you sent Token (token)") {
		t.Error(said)
	}
}

func TestAnAnswerMustBeWhole(t *testing.T) {
	for answer, want := range map[string]string{
		`{"results":[{"partial":true}]}{"results":[{}]}`: "<nil>", `{"results":[{"partial":true}]}`: "cut short", "": "<nil>", "{}": "not InfluxDB's", `{"results":[{"ser`: "cut short", "<html>": "not InfluxDB's",
		`{"results":[{"partial":true}]}{"results":[{"error":"out of memory"}]}`: "out of memory",
	} {
		if err := readAnswer(strings.NewReader(answer), nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: %v", answer, err)
		}
	}
}

func FuzzAnswersAndTags(f *testing.F) {
	f.Add(`{"results":[{"series":[{"tags":{"a":"urlencoded:%"},"values":[[1,2]]}]}]}`)
	f.Add("a\\ b\nk v=1")
	f.Fuzz(func(t *testing.T, text string) {
		_ = readAnswer(strings.NewReader(text), func(Series) error { return nil })
		if lines := need(Lines([]series.Point{named(text)})); Name(Tag(text)) != text || Count(lines) != 1 || bytes.Contains(lines, []byte("no=+Inf ")) {
			t.Errorf("%q", lines)
		}
	})
}
