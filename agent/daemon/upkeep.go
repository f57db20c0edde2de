package daemon

import (
	"context"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/pki"
)

// renewalFile, in the state folder, holds the credentials that the controller last sent.
const renewalFile = "credentials.pem"

// upkeep is the part of the API that has nothing to do with jobs.
type upkeep struct {
	identity *pki.Agent
	started  time.Time
	root     fs.FS
}

func (u upkeep) Vitals(context.Context, rpc.Empty) (api.Health, error) {
	vitals := readVitals(u.root)
	vitals.Started, vitals.Uptime, vitals.CertificateExpires = u.started, time.Since(u.started), u.identity.Expires()
	return vitals, nil
}

func (u upkeep) Renew(_ context.Context, credentials []byte) (rpc.Empty, error) {
	if err := u.identity.Renew(credentials); err != nil {
		return rpc.Empty{}, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	return rpc.Empty{}, nil
}

func readVitals(root fs.FS) api.Health {
	vitals := api.Health{Load: readNumber(root, "proc/loadavg", 0)}
	if pages := readNumber(root, "proc/self/statm", 1); pages != nil {
		vitals.ResidentBytes = new(uint64(*pages) * uint64(os.Getpagesize()))
	}
	for _, zone := range glob(root, "sys/class/thermal/thermal_zone*/temp") {
		if milli := readNumber(root, zone, 0); milli != nil && (vitals.TemperatureC == nil || *milli/1000 > *vitals.TemperatureC) {
			vitals.TemperatureC = new(*milli / 1000)
		}
	}
	return vitals
}

// readNumber returns nil unless a file has a number as that word.
func readNumber(root fs.FS, path string, word int) *float64 {
	if words := strings.Fields(readLine(root, path)); word < len(words) {
		if number, err := strconv.ParseFloat(words[word], 64); err == nil {
			return &number
		}
	}
	return nil
}
