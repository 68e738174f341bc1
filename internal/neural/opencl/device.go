package opencl

import (
	_ "embed"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"unsafe"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
)

//go:embed kernels.cl
var source []byte

// Device is an OpenCL device that can compile and run kernels.
type Device struct {
	Name, Platform string
	// GPU is false for a processor, and for a simulator that claims every type.
	GPU bool

	id handle
	// The context and the program are made on first use, and last as long as the process.
	compiled         sync.Once
	context, program handle
	err              error
}

// String names the device and its platform.
func (d *Device) String() string { return d.Name + ", " + d.Platform }

// Devices lists this machine's devices, or says why there are none. It looks
// only once.
func Devices() ([]*Device, error) { return discover() }

var discover = sync.OnceValues(func() ([]*Device, error) {
	if err := load(); err != nil {
		return nil, err
	}
	var devices []*Device
	for _, platform := range handles(cl.getPlatformIDs) {
		name := text(func(room uintptr, value unsafe.Pointer, size *uintptr) status {
			return cl.getPlatformInfo(platform, platformName, room, value, size)
		})
		for _, id := range handles(func(room uint32, into *handle, count *uint32) status {
			return cl.getDeviceIDs(platform, deviceTypeAll, room, into, count)
		}) {
			info := func(what uint32) query {
				return func(room uintptr, value unsafe.Pointer, size *uintptr) status {
					return cl.getDeviceInfo(id, what, room, value, size)
				}
			}
			if number[uint32](info(deviceAvailable)) != 0 && number[uint32](info(deviceCompilerAvailable)) != 0 {
				gpu := number[uint64](info(deviceType))&(deviceTypeGPU|deviceTypeCPU) == deviceTypeGPU
				devices = append(devices, &Device{Name: text(info(deviceName)), Platform: name, GPU: gpu, id: id})
			}
		}
	}
	if len(devices) == 0 {
		return nil, errors.New("no OpenCL driver offers a device")
	}
	return devices, nil
})

func (d *Device) compile() error {
	var s status
	id := d.id
	d.context = cl.createContext(0, 1, &id, 0, 0, &s)
	if s != 0 {
		return s.check("create a context")
	}
	// The library gets a pointer to this pointer, which is allowed only if it is pinned.
	start, length := &source[0], uintptr(len(source))
	var pinner runtime.Pinner
	pinner.Pin(start)
	defer pinner.Unpin()
	d.program = cl.createProgramWithSource(d.context, 1, &start, &length, &s)
	if s != 0 {
		return s.check("load the kernels")
	}
	options := fmt.Sprintf("-DGROUP=%d -DLABEL_WIDTH=%d -DHASH_STEP=%du -DHASH_FIRST=%du -DHASH_SECOND=%du "+
		"-DNEGLIGIBLE=%ef -DLEAST_SQUARE=%ef",
		groupSize, kernel.LabelWidth, kernel.HashStep, kernel.HashFirst, kernel.HashSecond,
		kernel.Negligible, kernel.LeastSquare)
	if err := cl.buildProgram(d.program, 1, &id, options, 0, 0).check("compile the kernels"); err != nil {
		return fmt.Errorf("%w: %s", err, text(func(room uintptr, value unsafe.Pointer, size *uintptr) status {
			return cl.getProgramBuildInfo(d.program, id, programBuildLog, room, value, size)
		}))
	}
	return nil
}
