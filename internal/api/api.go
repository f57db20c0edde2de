// Package api is the control plane between controller, agents and a lab's
// medium: ConnectRPC and protobuf, generated from overhear/v1. Old agents and
// stored spools must stay readable, so fields are only ever added.
package api

import "time"

//go:generate buf generate

// Level is raised when a controller and an agent of different versions can no
// longer work together.
const Level = 2

// MaxMessageBytes bounds a request or a reply.
const MaxMessageBytes = 32 << 20

// LeaseLife is how long a lease outlasts its last renewal, or its job.
const LeaseLife = 5 * time.Second

// LongestCycle bounds how long a cycle keeps a supply off, so that it ends within one call.
const LongestCycle = 10 * time.Second
