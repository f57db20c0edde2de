package service

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments"
)

// keepPooling copies the campaigns of each recurring entry into that entry's own folder, as they end.
func (s *Service) keepPooling(ctx context.Context) {
	for ctx.Err() == nil {
		behind, err := s.queue.Unpooled()
		for _, e := range behind {
			err = errors.Join(err, s.pool(ctx, e))
		}
		s.mu.Lock()
		if ctx.Err() == nil {
			s.poolFailure = err
		}
		s.mu.Unlock()
		select {
		case <-s.wakePool:
		case <-time.After(time.Minute):
		case <-ctx.Done():
		}
	}
}

// pool brings a recurring entry's folder up to date. Runs count once, so it may be cut short and done again.
func (s *Service) pool(ctx context.Context, e queue.Entry) error {
	if e.Kind != remote.Recurring {
		return nil
	}
	s.pooling.Lock()
	defer s.pooling.Unlock()
	campaigns, err := s.queue.Repeats(e.ID, !holdsCampaign(s.folderOf(e.ID)))
	for err == nil && len(campaigns) > 0 {
		var settled int
		if settled, err = s.poolFirst(ctx, campaigns); err == nil && settled > 0 {
			err, campaigns = s.queue.SetPooled(campaigns[settled-1]), campaigns[settled:]
		}
	}
	if err != nil {
		return fmt.Errorf("the campaigns of recurring %d cannot be pooled: %w", e.ID, err)
	}
	return nil
}

func holdsCampaign(folder string) bool {
	_, err := os.Stat(filepath.Join(folder, "campaign.json"))
	return !errors.Is(err, fs.ErrNotExist)
}

// poolFirst settles as many of the first campaigns as go together, or else makes room for them.
func (s *Service) poolFirst(ctx context.Context, campaigns []queue.Entry) (settled int, err error) {
	first, pool := campaigns[0], s.folderOf(campaigns[0].Parent)
	if !holdsCampaign(s.folderOf(first.ID)) { // it never started, or has been deleted
		return 1, nil
	}
	var begun, folders []string
	for _, e := range campaigns {
		folders = append(folders, s.folderOf(e.ID))
	}
	if _, why := experiments.Poolable(folders[:1]); why != nil {
		s.monitor.Happened("", remote.PoolChanged, "campaign %d is left out of the report of recurring %d: %v", first.ID, first.Parent, why)
		return 1, nil
	}
	if holdsCampaign(pool) {
		begun = []string{pool}
	}
	alike, why := experiments.Poolable(slices.Concat(begun, folders))
	if settled = alike - len(begun); settled > 0 {
		_, err = experiments.Report(ctx, folders[:settled], experiments.ReportOptions{Folder: pool})
		return settled, err
	}
	aside := fmt.Sprintf("%s-before-%d-%d", pool, first.ID, time.Now().Unix())
	if err = os.Rename(pool, aside); err == nil {
		s.monitor.Happened("", remote.PoolChanged, "the report of recurring %d begins anew with campaign %d, since %v; the old one is in %s",
			first.Parent, first.ID, why, filepath.Join(ResultsFolder, filepath.Base(aside)))
	}
	return 0, err
}

// resultsOf finds the entry that a request names, with its folder up to date.
func (s *Service) resultsOf(r *http.Request) (queue.Entry, error) {
	e, err := s.entryOf(r)
	if err == nil {
		_ = s.pool(r.Context(), e) // a failure is a problem in the status, and the folder still has the earlier campaigns
	}
	return e, err
}
