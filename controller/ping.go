package controller

import (
	"context"
	"fmt"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/experiments"
)

// Answer is what one agent said to [Testbed.Ping].
type Answer struct {
	Node    string `json:"node"`
	Version string `json:"version"`
	// Problem is why no run could use it, or "".
	Problem string `json:"problem"`
}

// Ping asks the named agents, or all, whether they answer, can work with this
// program, and see their radio and meter. Nothing goes on the air. With free,
// it is also a problem if somebody is using a node.
func (t *Testbed) Ping(ctx context.Context, nodes []string, free bool) ([]Answer, error) {
	if len(nodes) == 0 {
		nodes = t.file.Names()
	}
	if len(nodes) == 0 {
		return nil, &experiments.InputError{Err: fmt.Errorf("%s lists no nodes; add them with \"overhear init\"", t.file.Path)}
	}
	answers := make([]Answer, len(nodes))
	for i, name := range nodes {
		node, err := t.file.Lookup(name)
		if err != nil {
			return nil, &experiments.InputError{Err: err}
		}
		answers[i].Node = node.Name
	}
	fleet.Each(answers, func(i int, answer Answer) {
		described, err := t.fleet.Describe(ctx, answer.Node)
		if answers[i].Version = described.Version; err == nil {
			err = t.unfit(answer.Node, described)
		}
		if err == nil && free {
			err = t.fleet.CheckFree(ctx, answer.Node)
		}
		if err != nil {
			answers[i].Problem = err.Error()
		}
	})
	return answers, ctx.Err()
}
