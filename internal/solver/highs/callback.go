package highs

import (
	"context"
	"math"
	"sync"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// watch is what the callback needs to follow one solve.
type watch struct {
	ctx      context.Context
	deadline time.Time
	improved func(objective, bound float64, z []float64)
	// reported is the best objective that improved has been given.
	reported float64
	// bounded, if set, is told the bound whenever HiGHS asks whether to stop.
	bounded func(bound float64)
	// stopped is the limit for which the solve was interrupted.
	stopped mip.Status
}

var (
	// handles finds a Handle by its instance, since C may not hold a Go pointer.
	handles sync.Map
	// callback is made once: a process can make only so many.
	callback = sync.OnceValue(func() uintptr {
		return purego.NewCallback(func(kind int32, _, data uintptr, interrupt *int32, instance uintptr) {
			h, _ := handles.Load(instance)
			h.(*Handle).called(kind, data, interrupt)
		})
	})
)

func (h *Handle) register() {
	handles.Store(h.instance, h)
	h.c.setCallback(h.instance, callback(), h.instance)
}

func (h *Handle) listen(kind int32, on bool) {
	switch {
	case on && !h.callbacks[kind]:
		h.c.startCallback(h.instance, kind)
	case !on && h.callbacks[kind]:
		h.c.stopCallback(h.instance, kind)
	}
	h.callbacks[kind] = on
}

// called always writes interrupt, because HiGHS keeps its value from solve to solve.
func (h *Handle) called(kind int32, data uintptr, interrupt *int32) {
	w := &h.watch
	bound := func() float64 { return *(*float64)(h.c.callbackItem(data, "mip_dual_bound\x00")) }
	switch kind {
	case callbackMIPImproved:
		*interrupt = 0
		objective := *(*float64)(h.c.callbackItem(data, "objective_function_value\x00"))
		if z := (*float64)(h.c.callbackItem(data, "mip_solution\x00")); z != nil {
			w.report(objective, bound(), unsafe.Slice(z, h.columns))
		}
		return
	case callbackMIPInterrupt:
		if w.bounded != nil {
			w.bounded(bound())
		}
		if h.iterationLimit > 0 && *(*int64)(h.c.callbackItem(data, "mip_total_lp_iterations\x00")) >= int64(h.iterationLimit) ||
			!math.IsInf(h.enough, 1) && bound() >= h.enough {
			w.stopped = mip.WorkLimit
		}
	}
	if w.stopped == "" && !w.deadline.IsZero() && time.Now().After(w.deadline) {
		w.stopped = mip.TimeLimit
	}
	*interrupt = flag(w.stopped != "" || w.ctx.Err() != nil)
}

func (w *watch) report(objective, bound float64, z []float64) {
	if w.improved != nil && objective < w.reported {
		w.reported = objective
		w.improved(objective, min(bound, objective), z)
	}
}
