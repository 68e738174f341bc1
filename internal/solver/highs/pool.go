package highs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"sync"
)

// largeModel is the count of nonzeros from which one LP can take long enough to
// need presolve and interrupting. Below it both cost more than they save.
const largeModel = 10_000

// Handle is a borrowed instance of HiGHS. It holds one model, and starts each LP
// from the basis of the last.
type Handle struct {
	c        *capi
	instance uintptr

	columns, rows, nonzeros int
	integer                 bool
	integrality             []int32
	// cost is kept to restore the objective after a test of feasibility.
	cost []float64

	// options and callbacks mirror the instance, to spare calls that change nothing.
	options   map[string]any
	callbacks [callbackMIPInterrupt + 1]bool
	// tuned holds the options that the borrower has set.
	tuned map[string]bool

	iterationLimit int
	enough         float64
	watch          watch
}

var pool struct {
	sync.Mutex
	idle []*Handle
}

// With lends f a handle with no model and the default options. The pool grows on
// demand, so calls may nest. f runs on the caller's goroutine, and must not keep h.
func With(ctx context.Context, f func(h *Handle) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c, err := load(ctx, os.Stderr)
	if err != nil {
		return err
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	h, err := borrow(c)
	if err != nil {
		return err
	}
	// After a panic the instance may be in mid-solve, so it is not lent again.
	err = f(h)
	if resetErr := h.giveBack(); err == nil {
		return resetErr
	}
	return err
}

func borrow(c *capi) (*Handle, error) {
	pool.Lock()
	defer pool.Unlock()
	n := len(pool.idle)
	if n > 0 {
		h := pool.idle[n-1]
		pool.idle = pool.idle[:n-1]
		return h, nil
	}
	h := &Handle{c: c, instance: c.create(), options: map[string]any{}, tuned: map[string]bool{}, enough: math.Inf(1)}
	if err := h.setDefaults(); err != nil {
		return nil, err
	}
	h.register()
	return h, nil
}

func (h *Handle) giveBack() error {
	h.c.clearModel(h.instance)
	if h.nonzeros >= largeModel && h.c.releaseMemory != nil {
		h.c.releaseMemory(h.instance)
	}
	h.columns, h.rows, h.nonzeros, h.integer, h.cost = 0, 0, 0, false, nil
	h.iterationLimit, h.enough = 0, math.Inf(1)
	if len(h.tuned) > 0 {
		h.c.resetOptions(h.instance)
		clear(h.options)
		clear(h.tuned)
		if err := h.setDefaults(); err != nil {
			return err
		}
	}
	pool.Lock()
	defer pool.Unlock()
	pool.idle = append(pool.idle, h)
	return nil
}

func (h *Handle) setDefaults() error {
	err := errors.Join(h.set("output_flag", false), h.set("threads", 1))
	// Feasibility jump takes longer than the rest of a small solve. Releases
	// before 1.11 have neither it nor its option.
	_ = h.set("mip_heuristic_run_feasibility_jump", false)
	return err
}

// SetOption sets a HiGHS option to a bool, int, float64 or string until the handle
// is given back. The limits and the gap are set by each solve.
func (h *Handle) SetOption(name string, value any) error {
	h.tuned[name] = true
	return h.set(name, value)
}

func (h *Handle) set(name string, value any) error {
	if h.options[name] == value {
		return nil
	}
	status := int32(statusError)
	switch v := value.(type) {
	case bool:
		status = h.c.boolOption(h.instance, name, flag(v))
	case int:
		status = h.c.intOption(h.instance, name, int32(min(v, math.MaxInt32)))
	case float64:
		status = h.c.floatOption(h.instance, name, v)
	case string:
		status = h.c.stringOption(h.instance, name, v)
	}
	if status == statusError {
		return fmt.Errorf("HiGHS %s refuses the option %s=%v", h.c.Version, name, value)
	}
	h.options[name] = value
	return nil
}

func flag(b bool) int32 {
	if b {
		return 1
	}
	return 0
}
