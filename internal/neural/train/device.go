package train

import (
	"fmt"
	"strings"
	"sync"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/kernel"
	"github.com/neur2sp/neur2sp/internal/neural/opencl"
)

// The settings of Options.Device.
const (
	deviceAuto   = "auto"
	deviceCPU    = "cpu"
	deviceGPU    = "gpu"
	deviceOpenCL = "opencl"
)

// Device describes the device that a setting of Options.Device selects on this
// machine, or returns a fault.Input error that says why it selects none.
func Device(setting string) (string, error) {
	d, err := chooseDevice(setting)
	return d.description, err
}

// PassedOver says why a setting of Options.Device leaves this machine's GPU
// unused. It is nil if there is no GPU, or the setting is not auto.
func PassedOver(setting string) error {
	d, _ := chooseDevice(setting)
	return d.passedOver
}

func chooseDevice(setting string) (device, error) {
	d, err := findDevice(setting, opencl.Devices)
	auto := setting == "" || strings.EqualFold(setting, deviceAuto)
	if err != nil || !auto || !d.gpu {
		return d, err
	}
	return d.orHost(vetFirstGPU())
}

// vetFirstGPU runs once, so that all of a process's fits use one device.
var vetFirstGPU = sync.OnceValue(func() error {
	gpu, err := findDevice(deviceGPU, opencl.Devices)
	if err != nil {
		return err
	}
	return vet(gpu)
})

// orHost falls back to the CPU if there is an objection to the device, so that a
// poor driver cannot spoil a run that never asked for a GPU.
func (d device) orHost(objection error) (device, error) {
	if objection == nil {
		return d, nil
	}
	cpu, err := hostDevice()
	cpu.passedOver = fmt.Errorf("%s is not used: %w", d.description, objection)
	return cpu, err
}

type device struct {
	description string
	open        func() (engine, error)
	gpu         bool
	// passedOver says why the CPU stands in for a GPU.
	passedOver error
}

// findDevice resolves a setting. It calls list only if the setting needs OpenCL.
func findDevice(setting string, list func() ([]*opencl.Device, error)) (device, error) {
	kind, name, named := strings.Cut(strings.ToLower(setting), ":")
	switch {
	case named && kind != deviceOpenCL:
	case kind == deviceCPU:
		return hostDevice()
	case kind == "", kind == deviceAuto:
		if gpu, err := findDevice(deviceGPU, list); err == nil {
			return gpu, nil
		}
		return hostDevice()
	case kind == deviceGPU:
		d, err := firstDevice(list, func(d *opencl.Device) bool { return d.GPU })
		if err != nil {
			return d, fault.Inputf("device gpu: found no GPU (%w): "+
				"install the GPU's OpenCL driver, or choose the device cpu or auto", err)
		}
		return d, nil
	case kind == deviceOpenCL:
		hasName := func(d *opencl.Device) bool { return strings.Contains(strings.ToLower(d.String()), name) }
		d, err := firstDevice(list, hasName)
		if err != nil {
			return d, fault.Inputf("device %s: found no such device (%w): "+
				"name another, install an OpenCL driver, or choose the device cpu", setting, err)
		}
		return d, nil
	}
	return device{}, fault.Inputf("unknown device %q: choose auto, cpu, gpu, opencl or opencl:NAME", setting)
}

func hostDevice() (device, error) {
	cpu, err := kernel.Select()
	if err != nil {
		return device{}, err
	}
	open := func() (engine, error) { return host{cpu}, nil }
	return device{description: fmt.Sprintf("%s (%s)", deviceCPU, cpu.Name), open: open}, nil
}

// firstDevice returns the first OpenCL device that is wanted, or an error that
// says what there is instead.
func firstDevice(list func() ([]*opencl.Device, error), wanted func(*opencl.Device) bool) (device, error) {
	devices, err := list()
	if err != nil {
		return device{}, err
	}
	for _, d := range devices {
		if !wanted(d) {
			continue
		}
		kind := deviceOpenCL
		if d.GPU {
			kind = deviceGPU
		}
		open := func() (engine, error) { return d.Open() }
		return device{description: fmt.Sprintf("%s (%v)", kind, d), open: open, gpu: d.GPU}, nil
	}
	return device{}, fmt.Errorf("OpenCL offers only %q", devices)
}
