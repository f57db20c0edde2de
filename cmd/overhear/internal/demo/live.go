package demo

import (
	"bytes"
	"context"
	_ "embed"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh"
)

//go:embed live.yaml
var liveSpec string

// Live shares a lab of the demo's mesh until ctx ends, with a campaign that
// recurs. It leaves nothing behind. onReady gets the server's URL and a token.
func Live(ctx context.Context, log *slog.Logger, onReady func(url, token string)) error {
	folder, err := os.MkdirTemp("", "overhear-live")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }() // the system clears what is left
	links, _, err := mesh.Read(TableFile, bytes.NewReader(table))
	if err != nil {
		return err
	}
	testbedPath := filepath.Join(folder, "lab.yaml")
	parts, ctx := errgroup.WithContext(ctx)
	parts.Go(func() error {
		return controller.Lab(ctx, controller.LabOptions{Table: links, TestbedPath: testbedPath})
	})
	parts.Go(func() error {
		for _, missing := os.Stat(testbedPath); missing != nil; _, missing = os.Stat(testbedPath) {
			if time.Sleep(50 * time.Millisecond); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		return controller.Serve(ctx, controller.ServeOptions{
			MonitorOptions: controller.MonitorOptions{TestbedPath: testbedPath, StateDir: filepath.Join(folder, "state"), Every: time.Minute, RateMbps: 5.5, Log: log},
			Listen:         "127.0.0.1:0",
			OnReady:        func(url, tokenFile string) { parts.Go(func() error { return submit(ctx, url, tokenFile, onReady) }) },
		})
	})
	return parts.Wait()
}

func submit(ctx context.Context, url, tokenFile string, onReady func(url, token string)) error {
	token, err := textfile.ReadToken("", tokenFile)
	if err != nil {
		return err
	}
	client, err := remote.NewClient(url, token)
	for _, schedule := range []string{"", "@every 3m"} {
		if err == nil {
			_, err = client.Submit(ctx, remote.Submission{Spec: liveSpec, Tables: map[string]string{TableFile: string(table)}, Cron: schedule})
		}
	}
	if err == nil {
		onReady(url, token)
	}
	return err
}
