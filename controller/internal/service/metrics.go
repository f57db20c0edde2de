package service

import (
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/pki"
)

// gauges is a registry for one scrape, so that a node that has left leaves no series.
type gauges struct {
	*prometheus.Registry
	byName map[string]*prometheus.GaugeVec
}

func (g gauges) add(name, help string, labels prometheus.Labels, value float64) {
	if g.byName[name] == nil {
		g.byName[name] = prometheus.NewGaugeVec(prometheus.GaugeOpts{Namespace: "overhear", Name: name, Help: help}, slices.Collect(maps.Keys(labels)))
		g.MustRegister(g.byName[name])
	}
	g.byName[name].With(labels).Add(value)
}

func one(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (s *Service) metrics(w http.ResponseWriter, r *http.Request, caller remote.Token) error {
	status, err := s.status(r, caller)
	if err != nil {
		return err
	}
	g := gauges{prometheus.NewRegistry(), map[string]*prometheus.GaugeVec{}}
	g.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	for _, kind := range remote.ProblemKinds() {
		count := 0.0
		for _, problem := range status.Problems {
			count += one(problem.Kind == kind)
		}
		g.add("problems", "What status --check would report.", prometheus.Labels{"kind": kind}, count)
	}
	for _, state := range []remote.State{remote.Waiting, remote.Running, remote.Stopping} {
		count := 0.0
		for _, e := range status.Queue {
			count += one(e.State == state && e.Kind == remote.Campaign)
		}
		g.add("campaigns", "Campaigns in the queue.", prometheus.Labels{"state": string(state)}, count)
	}
	for _, node := range status.Nodes {
		g.addNode(node)
	}
	if free := disk.Free(s.monitor.StateDir); free != nil {
		g.add("free_bytes", "Free space in the controller's state folder.", nil, float64(*free))
	}
	if expires, err := pki.ControllerExpiry(s.monitor.Testbed().Certificates); err == nil {
		g.addTime("certificate_expiry", "When the controller's certificate expires.", nil, expires)
	}
	g.addTime("last_sweep", "When the links were last measured.", nil, status.LastSweep)
	if export := status.Export; export != nil {
		g.add("export_waiting_points", "Points on disk that InfluxDB has yet to confirm.", nil, float64(export.WaitingPoints))
		g.add("export_waiting_bytes", "The size of those points.", nil, float64(export.WaitingBytes))
		g.add("export_lost_points", "Points that were ever given up.", nil, float64(export.LostPoints))
	}
	promhttp.HandlerFor(g, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	return nil
}

func (g gauges) addTime(name, help string, labels prometheus.Labels, t time.Time) {
	if !t.IsZero() {
		g.add(name+"_timestamp_seconds", help, labels, float64(t.Unix()))
	}
}

func (g gauges) addNode(node remote.Node) {
	labels := prometheus.Labels{"node": node.Name}
	g.add("node_up", "Whether the agent answered at the last visit.", labels, one(node.Up))
	g.add("node_drained", "Whether the node is out of service.", labels, one(node.Drained != ""))
	g.addTime("node_certificate_expiry", "When the node's certificate expires.", labels, node.CertificateExpires)
	if node.FreeBytes != nil {
		g.add("node_free_bytes", "Free space for the agent's spool.", labels, float64(*node.FreeBytes))
	}
	if node.TemperatureC != nil {
		g.add("node_temperature_celsius", "The hottest sensor of the node.", labels, *node.TemperatureC)
	}
}
