package service

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/dashboard"
	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// handler has written nothing if it fails.
type handler func(w http.ResponseWriter, r *http.Request, caller remote.Token) error

type route struct {
	pattern string
	role    remote.Role
	handler handler
}

func (s *Service) table() []route {
	return []route{
		{"GET /api/status", remote.Viewer, answer(s.status)},
		{"POST /api/campaigns", remote.User, s.alone(take(s.submit))},
		{"POST /api/reservations", remote.User, take(s.reserve)},
		{"GET /api/queue/{id}", remote.Viewer, answer(s.entry)},
		{"POST /api/queue/{id}/cancel", remote.User, answer(s.cancel)},
		{"GET /api/queue/{id}/results", remote.Viewer, s.results},
		{"GET /api/history", remote.Viewer, s.alone(s.history)},
		{"POST /api/drain", remote.Admin, take(s.drain)},
		{"GET /api/tokens", remote.Admin, answer(s.tokens)},
		{"POST /api/tokens", remote.Admin, take(s.addToken)},
		{"POST /api/tokens/revoke", remote.Admin, take(s.revoke)},
		{"GET /metrics", remote.Viewer, s.metrics},

		{"GET /{$}", remote.Viewer, s.overviewPage},
		{"GET /link", remote.Viewer, s.linkPage},
		{"GET /campaigns", remote.Viewer, s.campaignsPage},
		{"GET /events", remote.Viewer, s.eventsPage},
		{"GET /campaigns/{id}/report", remote.Viewer, s.reportPage},
		{"POST /campaigns/{id}/cancel", remote.User, s.cancelPage},
		{"GET /assets/{name}", remote.Viewer, asset},
		{"POST /session", remote.Viewer, s.signIn},
		{"POST /session/end", remote.Viewer, s.signOut},
		{"/", remote.Viewer, func(_ http.ResponseWriter, r *http.Request, _ remote.Token) error {
			return &remote.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("there is no route %s %.100s", r.Method, r.URL.Path)}
		}},
	}
}

func (s *Service) routes() http.Handler {
	mux := http.NewServeMux()
	for _, route := range s.table() {
		mux.HandleFunc(route.pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy", dashboard.Policy)
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.Header().Set("Cache-Control", "no-store")
			caller, err := s.admit(w, r, route.role)
			if err == nil {
				err = route.handler(w, r, caller)
			}
			if err != nil {
				s.fail(w, r, caller, err)
			}
		})
	}
	return http.NewCrossOriginProtection().Handler(mux)
}

func (s *Service) fail(w http.ResponseWriter, r *http.Request, caller remote.Token, err error) {
	refusal, ok := errors.AsType[*remote.Error](err)
	_, isBadInput := errors.AsType[*experiments.InputError](err)
	if _, isBadQuery := errors.AsType[*history.QueryError](err); isBadInput || isBadQuery {
		refusal = &remote.Error{Status: http.StatusBadRequest, Message: err.Error()}
	} else if !ok {
		refusal = &remote.Error{Status: http.StatusInternalServerError, Message: "the server: " + err.Error()}
		if r.Context().Err() == nil {
			s.log.Error("a request failed", "route", r.Pattern, "error", err)
		}
	}
	if refusal.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	// A link on a page, as to a campaign's results, may lead a browser to the API.
	switch isAPI := strings.HasPrefix(r.URL.Path, "/api/") || r.URL.Path == "/metrics"; {
	case isAPI && r.Header.Get("Sec-Fetch-Mode") != "navigate":
		writeJSON(w, refusal.Status, refusal)
	case refusal.Status != http.StatusUnauthorized:
		s.pages.Refuse(w, caller.User, refusal)
	case r.Pattern == "POST /session":
		s.pages.SignIn(w, dashboard.SignIn{Next: pageAskedFor(r), Failure: refusal.Message})
	default:
		s.pages.SignIn(w, dashboard.SignIn{Next: pageAskedFor(r)})
	}
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // only the caller would hear of it
}

func answer[Answer any](find func(*http.Request, remote.Token) (Answer, error)) handler {
	return func(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
		value, err := find(r, caller)
		if err == nil {
			writeJSON(w, http.StatusOK, value)
		}
		return err
	}
}

func take[Body, Answer any](use func(*http.Request, remote.Token, Body) (Answer, error)) handler {
	return answer(func(r *http.Request, caller remote.Token) (none Answer, err error) {
		var body Body
		decoder := json.NewDecoder(http.MaxBytesReader(nil, r.Body, remote.MaxRequestBytes))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(&body)
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			return none, &remote.Error{Status: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf("the request is larger than %d MiB, which is the limit", remote.MaxRequestBytes>>20)}
		} else if err != nil {
			return none, badRequest("the body is not this route's JSON: %.200v", err)
		}
		return use(r, caller, body)
	})
}

func (s *Service) alone(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
		select {
		case s.heavy <- struct{}{}:
			defer func() { <-s.heavy }()
			// A stalled caller must not keep the others out. Not every writer has a deadline.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(5 * time.Minute))
			return next(w, r, caller)
		case <-r.Context().Done():
			return r.Context().Err()
		}
	}
}

func (s *Service) results(w http.ResponseWriter, r *http.Request, _ remote.Token) error {
	e, err := s.resultsOf(r)
	if err != nil {
		return err
	}
	if _, err := os.Stat(s.folderOf(e.ID)); err != nil {
		return &remote.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("%s %d is %s, and has no results", e.Kind, e.ID, e.State)}
	}
	w.Header().Set("Content-Type", "application/gzip")
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="campaign-%d.tar.gz"`, e.ID))
	files := disk.NewArchive(w)
	if err := files.AddFolder("", s.folderOf(e.ID)); err != nil || files.Close() != nil {
		panic(http.ErrAbortHandler) // the caller must not take a part for the whole
	}
	return nil
}

func (s *Service) history(w http.ResponseWriter, r *http.Request, _ remote.Token) error {
	request, err := history.ParseRequest(r.URL.Query())
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if request.Series {
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	} else if request.JSON {
		w.Header().Set("Content-Type", "application/json")
	}
	return request.Answer(r.Context(), s.monitor.Record, w)
}
