package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/show"
)

type algorithmJSON struct {
	Name       string               `json:"name"`
	Summary    string               `json:"summary"`
	Multicast  bool                 `json:"multicast"`
	Tiers      []drivers.Tier       `json:"tiers"`
	MaxHops    int                  `json:"max_hops,omitempty"`
	Parameters []protocol.Parameter `json:"parameters"`
}

func algorithmsCommand() *cobra.Command {
	command := &cobra.Command{Use: "algorithms", Args: arguments, Short: "List the algorithms, with their tiers, parameters and defaults"}
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		if !wantsJSON(command) {
			return writeAlgorithms(command.OutOrStdout())
		}
		var list []algorithmJSON
		for _, a := range protocol.All() {
			list = append(list, algorithmJSON{a.Name, a.Summary, a.Multicast, agent.Tiers(a), a.MaxHops, a.Parameters()})
		}
		return show.JSON(command.OutOrStdout(), map[string]any{"algorithms": list})
	}
	return command
}

func writeAlgorithms(w io.Writer) error {
	for i, algorithm := range protocol.All() {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "%s - %s\n", algorithm.Name, algorithm.Summary)
		fmt.Fprintln(w, "  runs on", strings.ReplaceAll(strings.Trim(fmt.Sprint(agent.Tiers(algorithm)), "[]"), " ", ", "))
		var rows [][]string
		for _, p := range algorithm.Parameters() {
			if p.Type == "object" {
				p.Default = "{}"
			}
			if p.Tune != nil {
				p.Help += fmt.Sprintf(" (tuned within %v)", p.Tune)
			}
			rows = append(rows, []string{fmt.Sprintf("  %s: %v", p.Name, p.Default), strings.TrimSpace(allowed(p) + " " + p.Unit), p.Help})
		}
		if err := writeRows(w, rows); err != nil {
			return err
		}
	}
	return nil
}

func allowed(p protocol.Parameter) string {
	switch {
	case len(p.Choices) > 0:
		return strings.Join(p.Choices, ", ")
	case p.Min != nil && p.Max != nil:
		return fmt.Sprintf("%g to %g", *p.Min, *p.Max)
	case p.Min != nil:
		return fmt.Sprintf("at least %g", *p.Min)
	case p.Max != nil:
		return fmt.Sprintf("at most %g", *p.Max)
	}
	return p.Type
}

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use: "schema", Args: arguments, Short: "Print the JSON Schema of a spec, for editors",
		RunE: func(command *cobra.Command, _ []string) error {
			schema, err := experiments.Schema()
			if err == nil {
				_, err = command.OutOrStdout().Write(schema)
			}
			return err
		},
	}
}
