package service

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/overhear-testbed/overhear/controller/internal/dashboard"
	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/show"
)

const reportFile = "report.html"

func asset(w http.ResponseWriter, r *http.Request, _ remote.Token) error {
	http.ServeFileFS(w, r, dashboard.Assets, "assets/"+r.PathValue("name"))
	return nil
}

func (s *Service) rows(entries []remote.Entry, caller remote.Token) (rows []dashboard.Row) {
	for _, e := range entries {
		_, missing := os.Stat(filepath.Join(s.folderOf(e.ID), reportFile))
		rows = append(rows, dashboard.Row{Entry: e, HasReport: missing == nil, MayCancel: !e.State.Ended() && e.State != remote.Stopping && mayCancel(caller, e)})
	}
	return rows
}

func (s *Service) overviewPage(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
	status, err := s.status(r, caller)
	if err != nil {
		return err
	}
	page := dashboard.Overview{Status: status, Open: s.rows(status.Queue, caller), Ended: s.rows(status.Recent, caller), Positions: map[string][]float64{}}
	// A sweep may have ended since the status was made.
	page.Links, page.LastSweep = s.monitor.Links()
	for _, node := range s.monitor.Testbed().Nodes {
		page.Positions[node.Name] = node.Position
	}
	s.mu.Lock()
	for i, row := range page.Open {
		if t := s.running[row.ID]; t != nil {
			page.Open[i].Seconds, page.Open[i].Algorithms = slices.Clone(t.seconds), t.algorithms
		}
	}
	s.mu.Unlock()
	return s.pages.Overview(w, caller.User, page)
}

func (s *Service) campaignsPage(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
	const perPage = 50
	below, err := countIn(r, "below")
	if err != nil {
		return err
	}
	ended, err := s.queue.Ended(int64(below), perPage)
	if err != nil {
		return err
	}
	page := dashboard.Campaigns{Rows: s.rows(s.shown(ended), caller)}
	if len(ended) == perPage {
		page.Older = ended[perPage-1].ID
	}
	return s.pages.Campaigns(w, caller.User, page)
}

// countIn reads a parameter, which is 0 if it is missing.
func countIn(r *http.Request, key string) (int, error) {
	n, err := strconv.Atoi(cmp.Or(r.FormValue(key), "0"))
	if err != nil || n < 0 {
		return 0, badRequest("%s is %.40q, but must be a whole number", key, r.FormValue(key))
	}
	return n, nil
}

func (s *Service) eventsPage(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
	const perPage = 100
	skip, err := countIn(r, "skip")
	if err != nil {
		return err
	}
	var page dashboard.Events
	if page.List, err = s.monitor.Record.LastEvents(r.Context(), perPage, skip); err != nil {
		return err
	} else if len(page.List) == perPage {
		page.Older = skip + perPage
	}
	return s.pages.Events(w, caller.User, page)
}

// chooseEnds takes nodes of the testbed or of its history, and fills in a missing end with another.
func (s *Service) chooseEnds(page *dashboard.LinkHistory) error {
	for _, end := range []*string{&page.From, &page.To} {
		*end = norm.NFC.String(*end)
		free := slices.IndexFunc(page.Nodes, func(node string) bool { return node != page.From && node != page.To })
		if *end == "" && free >= 0 {
			*end = page.Nodes[free]
		} else if *end != "" && !slices.Contains(page.Nodes, *end) {
			if known, err := s.monitor.Record.Knows(*end); err != nil || !known {
				return cmp.Or[error](err, &remote.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("the testbed has no node %.130q; %s", *end, show.Hint(*end, page.Nodes))})
			}
			page.Nodes = append(page.Nodes, *end)
		}
	}
	return nil
}

func (s *Service) linkPage(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
	page := dashboard.LinkHistory{From: r.FormValue("from"), To: r.FormValue("to"), Nodes: s.monitor.Testbed().Names()}
	page.Days, _ = strconv.Atoi(cmp.Or(r.FormValue("days"), "7")) // 0 is refused below
	if page.Days < 1 || page.Days > dashboard.MaxDays {
		return badRequest(`the dashboard shows 1 to %d days; "overhear history" goes further back`, dashboard.MaxDays)
	}
	if err := s.chooseEnds(&page); err != nil {
		return err
	}
	if page.From != page.To {
		now := time.Now()
		q := history.Query{Since: now.AddDate(0, 0, -page.Days), Until: now, Nodes: []string{page.From, page.To}}
		err := s.monitor.Record.Samples(r.Context(), q, func(sample history.Sample) error {
			page.Samples = append(page.Samples, sample)
			return nil
		})
		if err == nil {
			page.Report, err = history.Summarise(r.Context(), s.monitor.Record, q)
		}
		if err != nil {
			return err
		}
	}
	return s.pages.Link(w, caller.User, page)
}

func (s *Service) reportPage(w http.ResponseWriter, r *http.Request, _ remote.Token) error {
	e, err := s.resultsOf(r)
	if err != nil {
		return err
	}
	path := filepath.Join(s.folderOf(e.ID), reportFile)
	if _, err := os.Stat(path); err != nil {
		return &remote.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("%s %d is %s, and has no report", e.Kind, e.ID, e.State)}
	}
	// A report needs no script, so it gets neither that nor this server's origin.
	w.Header().Set("Content-Security-Policy", "sandbox allow-downloads; frame-ancestors 'none'")
	http.ServeFile(w, r, path)
	return nil
}

func (s *Service) cancelPage(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
	_, err := s.cancel(r, caller)
	if err == nil {
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
	return err
}
