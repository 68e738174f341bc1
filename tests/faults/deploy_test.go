//go:build faults

package faults

import (
	"errors"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
)

type probe struct {
	HTTPGet struct{ Path string } `yaml:"httpGet"`
}

// pod is what these tests read of a Deployment's template.
type pod struct {
	Grace      int `yaml:"terminationGracePeriodSeconds"`
	Containers []struct {
		Args      []string
		Startup   probe `yaml:"startupProbe"`
		Readiness probe `yaml:"readinessProbe"`
		Liveness  probe `yaml:"livenessProbe"`
	}
}

func manifestPods(t *testing.T) (pods []pod) {
	text, err := os.ReadFile("../../deploy/kubernetes.yaml")
	check(t, err)
	for decoder := yaml.NewDecoder(strings.NewReader(string(text))); ; {
		var resource struct {
			Kind string
			Spec struct{ Template struct{ Spec pod } }
		}
		err := decoder.Decode(&resource)
		if errors.Is(err, io.EOF) {
			return pods
		}
		check(t, err)
		if resource.Kind == "Deployment" {
			pods = append(pods, resource.Spec.Template.Spec)
		}
	}
}

// deployed is a worker that was started with a deployment's arguments.
type deployed struct {
	*process
	Metrics string
}

// deploy moves the worker's metrics to a free loopback port, and checks that it may drain for long enough.
func (s *site) deploy(args []string, grace time.Duration) deployed {
	s.t.Helper()
	drain := args[slices.IndexFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "--drain=") })]
	if limit, err := time.ParseDuration(strings.TrimPrefix(drain, "--drain=")); err != nil || limit+5*time.Second > grace {
		s.t.Errorf("%s leaves no time within %v to hand work back", drain, grace)
	}
	var d deployed
	d.process = s.start(append(args, "--metrics=127.0.0.1:0")...).answer(&d)
	return d
}

func (d deployed) passes(path string) bool {
	response, err := http.Get("http://" + d.Metrics + path)
	check(d.t, err)
	check(d.t, response.Body.Close())
	return response.StatusCode == http.StatusOK
}

func TestTheManifestsWorkersServeARunAndPassTheirProbes(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	pods := manifestPods(t)
	var workers []deployed
	for _, p := range pods {
		container := p.Containers[0]
		w := s.deploy(container.Args, time.Duration(p.Grace)*time.Second)
		until(t, "the probes to pass", func() bool {
			return w.passes(container.Startup.HTTPGet.Path) && w.passes(container.Readiness.HTTPGet.Path)
		})
		workers = append(workers, w)
	}
	s.endsAsUndisturbed(s.run())

	s.server.kill()
	for i, w := range workers {
		container := pods[i].Containers[0]
		if w.passes(container.Readiness.HTTPGet.Path) || !w.passes(container.Liveness.HTTPGet.Path) {
			t.Errorf("without Temporal, %v must be alive and not ready", container.Args)
		}
		w.signal(syscall.SIGTERM)
	}
	for _, w := range workers {
		w.exits(0)
	}
}

func TestTheSystemdUnitsWorkerStartsAndStops(t *testing.T) {
	t.Parallel()
	unit, err := os.ReadFile("../../deploy/neur2sp-worker.service")
	check(t, err)
	setting := func(name string) string {
		return string(regexp.MustCompile(`(?m)^` + name + `=(.*)$`).FindSubmatch(unit)[1])
	}
	grace, err := time.ParseDuration(setting("TimeoutStopSec") + "s")
	check(t, err)
	w := newFleet(t).deploy(strings.Fields(setting("ExecStart"))[1:], grace)
	until(t, "the worker to be healthy", func() bool { return w.passes("/healthz") })
	w.signal(syscall.SIGTERM)
	w.exits(0)
}
