//go:build !linux

package vm

import (
	"context"
	"errors"
)

func missing(target) error {
	return errors.New("the virtual machine needs an x86-64 Linux host, whose programs it borrows")
}

func fetch(_ context.Context, c *Config) error { return missing(c.target()) }

func boot(_ context.Context, c *Config) (*Guest, error) { return nil, missing(c.target()) }
