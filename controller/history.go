package controller

import (
	"context"
	"errors"
	"io"
	"path/filepath"

	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/experiments"
)

// HistoryRequest asks how links behaved, or with At for the link table of a moment.
type HistoryRequest = history.Request

// History answers from the record in a state folder, which may be in use.
func History(ctx context.Context, stateDir string, request HistoryRequest, w io.Writer) error {
	if err := checkStateDir(stateDir); err != nil {
		return err
	}
	record, err := history.OpenToRead(filepath.Join(stateDir, history.File))
	if err != nil {
		return &experiments.InputError{Err: err}
	}
	return errors.Join(answerHistory(ctx, request, record, w), record.Close())
}

// History answers from what a monitor has sent there.
func (i Influx) History(ctx context.Context, request HistoryRequest, w io.Writer) error {
	client, err := i.client()
	if err != nil {
		return err
	}
	defer client.Close()
	return answerHistory(ctx, request, history.Influx{Client: client}, w)
}

func answerHistory(ctx context.Context, r HistoryRequest, source history.Source, w io.Writer) error {
	err := r.Answer(ctx, source, w)
	if _, isUsers := errors.AsType[*history.QueryError](err); isUsers {
		return &experiments.InputError{Err: err}
	}
	return err
}
