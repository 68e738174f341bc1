package worker

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.temporal.io/sdk/client"
)

// healthLimit is how long Temporal may take to answer a health check.
const healthLimit = 2 * time.Second

// labels are the SDK's tags that are kept. Prometheus wants the same ones on
// every series of a metric, and treats an empty one as absent.
var labels = []string{
	"namespace", "task_queue", "worker_type", "poller_type", "workflow_type", "activity_type", "operation",
	"status_code",
}

// Monitor serves a worker's Prometheus metrics at /metrics and its health at /healthz.
type Monitor struct {
	listener net.Listener
	server   *http.Server
	registry *prometheus.Registry
	vectors  sync.Map
	healthy  atomic.Pointer[client.Client]
}

// NewMonitor starts serving on address.
func NewMonitor(address string) (*Monitor, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	m := &Monitor{listener: listener, registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", m.health)
	m.server = &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = m.server.Serve(listener) }()
	return m, nil
}

// Address is where the monitor listens.
func (m *Monitor) Address() net.Addr { return m.listener.Addr() }

// Close stops serving.
func (m *Monitor) Close() error { return m.server.Close() }

// Working makes the worker healthy for as long as c reaches Temporal.
func (m *Monitor) Working(c client.Client) { m.healthy.Store(&c) }

// Draining makes the worker unhealthy.
func (m *Monitor) Draining() { m.healthy.Store(nil) }

func (m *Monitor) health(w http.ResponseWriter, r *http.Request) {
	c := m.healthy.Load()
	if c == nil {
		http.Error(w, "starting or draining", http.StatusServiceUnavailable)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), healthLimit)
	defer cancel()
	if _, err := (*c).CheckHealth(ctx, &client.CheckHealthRequest{}); err != nil {
		http.Error(w, "Temporal does not answer", http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(w, "ok")
}

// Metrics returns the handler to give to the worker's client.
func (m *Monitor) Metrics() client.MetricsHandler { return tagged{m, map[string]string{}} }

// tagged passes the SDK's metrics on to Prometheus.
type tagged struct {
	monitor *Monitor
	tags    map[string]string
}

func (t tagged) WithTags(tags map[string]string) client.MetricsHandler {
	t.tags = maps.Clone(t.tags)
	maps.Copy(t.tags, tags)
	return t
}

func (t tagged) values() []string {
	values := make([]string, len(labels))
	for i, label := range labels {
		values[i] = t.tags[label]
	}
	return values
}

const metricHelp = "A metric of the Temporal SDK."

func (t tagged) Counter(name string) client.MetricsCounter {
	return counter{vector(t.monitor, name+"_total", func(name string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: metricHelp}, labels)
	}).WithLabelValues(t.values()...)}
}

func (t tagged) Gauge(name string) client.MetricsGauge {
	return gauge{vector(t.monitor, name, func(name string) *prometheus.GaugeVec {
		return prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: metricHelp}, labels)
	}).WithLabelValues(t.values()...)}
}

func (t tagged) Timer(name string) client.MetricsTimer {
	return timer{vector(t.monitor, name+"_seconds", func(name string) *prometheus.HistogramVec {
		// From a millisecond to over an hour.
		buckets := prometheus.ExponentialBuckets(0.001, 4, 12)
		options := prometheus.HistogramOpts{Name: name, Help: metricHelp, Buckets: buckets}
		return prometheus.NewHistogramVec(options, labels)
	}).WithLabelValues(t.values()...)}
}

// vector returns the metric of that name, which it makes on first use.
func vector[V prometheus.Collector](m *Monitor, name string, create func(name string) V) V {
	v, known := m.vectors.Load(name)
	if !known {
		v, known = m.vectors.LoadOrStore(name, create(name))
		if !known {
			// A name that Prometheus refuses loses its metric, and must not stop the worker.
			_ = m.registry.Register(v.(V))
		}
	}
	return v.(V)
}

type (
	counter struct{ series prometheus.Counter }
	gauge   struct{ series prometheus.Gauge }
	timer   struct{ series prometheus.Observer }
)

func (c counter) Inc(n int64)          { c.series.Add(float64(n)) }
func (g gauge) Update(v float64)       { g.series.Set(v) }
func (t timer) Record(d time.Duration) { t.series.Observe(d.Seconds()) }
