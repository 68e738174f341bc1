package train

import (
	"errors"
	"math"
	"os"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/opencl"
)

// eachDevice runs a test on every instruction set here, and on OpenCL.
func eachDevice(t *testing.T, test func(t *testing.T, setting string)) {
	for _, cpu := range kernel.Available() {
		t.Run(cpu.Name, func(t *testing.T) {
			t.Setenv(kernel.Variable, cpu.Name)
			test(t, deviceCPU)
		})
	}
	t.Run(deviceOpenCL, func(t *testing.T) {
		needOpenCL(t)
		test(t, deviceOpenCL)
	})
}

func needOpenCL(t *testing.T) {
	t.Helper()
	if _, err := opencl.Devices(); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("CI must test OpenCL, but %v: install pocl-opencl-icd", err)
		}
		t.Skipf("%v: install pocl-opencl-icd to run this", err)
	}
}

func openEngine(t *testing.T, setting string) engine {
	t.Helper()
	d, err := findDevice(setting, opencl.Devices)
	if err != nil {
		t.Fatal(err)
	}
	e, err := d.open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(e.Close)
	return e
}

func TestDevicesMatchGorgoniasLossesAndGradients(t *testing.T) {
	eachDevice(t, func(t *testing.T, setting string) {
		for name, c := range architectures() {
			t.Run(name, func(t *testing.T) { checkAgainstTapeMachine(t, openEngine(t, setting), c) })
		}
	})
}

func TestDevicesReachTheSameAccuracy(t *testing.T) {
	for kind, optimizer := range map[network.Kind]string{network.NNP: RMSprop, network.NNE: Adam, network.ICNN: Adagrad} {
		d, c := synthetic(kind, 400, 4), smallConfig(kind)
		c.Optimizer, c.Epochs, c.L1, c.L2, c.Dropout = optimizer, 15, 1e-4, 1e-4, 0.02
		if optimizer == Adagrad {
			c.Rate = 0.1
		}
		want := mustFit(t, d, c, Options{})
		t.Run(string(kind), func(t *testing.T) {
			eachDevice(t, func(t *testing.T, setting string) {
				got := mustFit(t, d, c, Options{Device: setting})
				checkReportedError(t, d, got)
				if description, err := Device(setting); err != nil || got.Device != description {
					t.Errorf("the result names device %q, want %q; error %v", got.Device, description, err)
				}
				if first := want.Curve[0].Train; math.Abs(got.Curve[0].Train-first) > 1e-3*first {
					t.Errorf("the first epoch has error %g, want %g", got.Curve[0].Train, first)
				}
				if math.Abs(got.ValidationMAE-want.ValidationMAE) > 0.03*want.ValidationMAE || got.ValidationMAE > got.Curve[0].Train/3 {
					t.Errorf("the error went from %g to %g, want %g", got.Curve[0].Train, got.ValidationMAE, want.ValidationMAE)
				}
			})
		})
	}
}

func TestDevicesResumeExactlyAndNoticeDivergence(t *testing.T) {
	eachDevice(t, func(t *testing.T, setting string) {
		c := architectures()["icnn deep"]
		c.Batch = 64
		checkResuming(t, c, setting)
		c.Rate = 1e30
		if _, err := Fit(t.Context(), synthetic(c.Kind, 200, 3), c, Options{Device: setting}); !errors.Is(err, ErrDiverged) {
			t.Errorf("got %v, want ErrDiverged", err)
		}
	})
}

func TestConcurrentFitsAgree(t *testing.T) {
	eachDevice(t, func(t *testing.T, setting string) {
		d, c := synthetic(network.ICNN, 40, 5), architectures()["icnn deep"]
		want := mustFit(t, d, c, Options{Device: setting})
		var group sync.WaitGroup
		for range 6 {
			group.Go(func() {
				if got, err := Fit(t.Context(), d, c, Options{Device: setting}); err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("a concurrent fit differs; error %v", err)
				}
			})
		}
		group.Wait()
		c.Seed++
		if reflect.DeepEqual(mustFit(t, d, c, Options{Device: setting}), want) {
			t.Error("the seed has no effect")
		}
	})
}

// A fleet may mix the two, although only one of them skips zeros.
func TestAVX2AndAVX512TrainTheSameNetwork(t *testing.T) {
	if kernel.Available()[0].Name != "avx512" {
		t.Skip("this processor has no AVX-512")
	}
	for name, c := range architectures() {
		d := synthetic(c.Kind, 200, 5)
		fit := func(set string) *Result {
			t.Setenv(kernel.Variable, set)
			return mustFit(t, d, c, Options{})
		}
		narrow, wide := fit("avx2"), fit("avx512")
		if narrow.Device == wide.Device {
			t.Fatalf("both fits ran on %s", wide.Device)
		}
		if !reflect.DeepEqual(narrow.Network, wide.Network) {
			t.Errorf("%s: the networks differ", name)
		}
	}
}

func TestACheckpointMovesBetweenDevices(t *testing.T) {
	needOpenCL(t)
	d, c := synthetic(network.NNE, 100, 4), smallConfig(network.NNE)
	want := mustFit(t, d, c, Options{})
	state := mustFit(t, d, c, Options{Device: deviceOpenCL, StopAfter: 3}).State
	if got := mustFit(t, d, c, Options{Resume: state}); math.Abs(got.ValidationMAE-want.ValidationMAE) > 1e-3*want.ValidationMAE {
		t.Errorf("the error is %g, want %g", got.ValidationMAE, want.ValidationMAE)
	}
}

// traffic counts the copies between an engine and the host.
type traffic struct {
	engine
	copies int
}

func (e *traffic) Send(s []float32)        { e.copies++; e.engine.Send(s) }
func (e *traffic) SendInts(s []int32)      { e.copies++; e.engine.SendInts(s) }
func (e *traffic) Fetch(s []float32) error { e.copies++; return e.engine.Fetch(s) }

func TestAPassCopiesNothingButItsTotals(t *testing.T) {
	for name, c := range architectures() {
		e := &traffic{engine: openEngine(t, deviceCPU)}
		r := newTestRun(t, e, synthetic(c.Kind, 200, 4), c)
		e.copies = 0
		if _, err := r.pass(t.Context(), r.trainingPlan, r.solver); err != nil || e.copies != 1 {
			t.Errorf("%s: %d steps made %d copies; error %v", name, r.solver.steps, e.copies, err)
		}
	}
}

func TestDeviceSettings(t *testing.T) {
	pocl, card := &opencl.Device{Name: "pthread", Platform: "PoCL"}, &opencl.Device{Name: "Big Card", Platform: "Vendor", GPU: true}
	for _, test := range []struct {
		setting       string
		devices       []*opencl.Device
		want, mention string
	}{
		{"", nil, "cpu (", ""},
		{"auto", []*opencl.Device{pocl}, "cpu (", ""},
		{"auto", []*opencl.Device{pocl, card}, "gpu (Big Card, Vendor)", ""},
		{"cpu", []*opencl.Device{card}, "cpu (", ""},
		{"GPU", []*opencl.Device{pocl, card}, "gpu (Big Card", ""},
		{"opencl", []*opencl.Device{pocl, card}, "opencl (pthread, PoCL)", ""},
		{"opencl:big c", []*opencl.Device{pocl, card}, "gpu (Big Card", ""},
		{"opencl:pocl", []*opencl.Device{card, pocl}, "opencl (pthread", ""},
		{"gpu", []*opencl.Device{pocl}, "", `found no GPU (OpenCL offers only ["pthread, PoCL"])`},
		{"gpu", nil, "", "no library"},
		{"opencl:other", []*opencl.Device{pocl}, "", "pthread"},
		{"cuda", nil, "", "unknown device"},
		{"gpu:0", []*opencl.Device{card}, "", "unknown device"},
	} {
		got, err := findDevice(test.setting, func() ([]*opencl.Device, error) {
			if test.devices == nil {
				return nil, errors.New("no library")
			}
			return test.devices, nil
		})
		if test.mention != "" {
			checkInputFault(t, err, test.mention)
		} else if err != nil || !strings.HasPrefix(got.description, test.want) {
			t.Errorf("%q gave %q and error %v, want %q", test.setting, got.description, err, test.want)
		}
	}
}

// unbiased is an engine with a wrong product.
type unbiased struct{ engine }

func (e unbiased) Multiply(p kernel.Product) {
	p.Bias = nil
	e.engine.Multiply(p)
}

func TestAutoLeavesAGPUThatFailsOrMiscalculates(t *testing.T) {
	for mention, open := range map[string]func() (engine, error){
		"no context":      func() (engine, error) { return nil, errors.New("no context") },
		"gave the errors": func() (engine, error) { return unbiased{openEngine(t, deviceCPU)}, nil },
	} {
		gpu := device{description: "gpu (faulty)", open: open, gpu: true}
		got, err := gpu.orHost(vet(gpu))
		if err != nil || !strings.HasPrefix(got.description, deviceCPU) {
			t.Fatalf("%s: got %q, %v", mention, got.description, err)
		}
		if !strings.Contains(got.passedOver.Error(), mention) {
			t.Errorf("%s: the reason is %q", mention, got.passedOver)
		}
	}
}

func TestAutoNeedsAGPUToBeClearlyFaster(t *testing.T) {
	cpu := trial{took: 30 * time.Millisecond}
	for milliseconds, want := range map[time.Duration]bool{10: true, 29: false, 300: false} {
		err := trial{took: milliseconds * time.Millisecond}.outruns(cpu)
		if (err == nil) != want {
			t.Errorf("%d ms beside 30: got %v", milliseconds, err)
		}
	}
}

func TestSoundDevicesAgreeInTheTrial(t *testing.T) {
	run := func(t *testing.T, setting string) trial {
		d, err := findDevice(setting, opencl.Devices)
		if err != nil {
			t.Fatal(err)
		}
		got, err := runTrial(d)
		if err != nil {
			t.Fatal(err)
		}
		return got
	}
	want := run(t, deviceCPU)
	eachDevice(t, func(t *testing.T, setting string) {
		if err := run(t, setting).agreesWith(want); err != nil {
			t.Error(err)
		}
	})
}
