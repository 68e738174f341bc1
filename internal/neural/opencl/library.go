// Package opencl runs the operations of package kernel on an OpenCL 1.2
// device. It loads the system's OpenCL library at run time, so a build needs no
// C compiler and a machine without the library loses nothing else.
package opencl

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
)

// handle is any of OpenCL's opaque pointers.
type handle uintptr

// status is OpenCL's error code.
type status int32

// The constants of cl.h that this package uses.
const (
	deviceTypeCPU = 1 << 1
	deviceTypeGPU = 1 << 2
	deviceTypeAll = 0xffffffff

	platformName            = 0x0902
	deviceType              = 0x1000
	deviceAvailable         = 0x1027
	deviceCompilerAvailable = 0x1028
	deviceName              = 0x102b
	programBuildLog         = 0x1183
	kernelWorkGroupSize     = 0x11b0

	memoryReadWrite = 1 << 0
	memoryCopyHost  = 1 << 5
	blocking        = 1

	allocationFailure = -4
	outOfResources    = -5
	outOfHostMemory   = -6
	invalidBufferSize = -61
)

// check returns nil for success, and otherwise an error that says what was being done.
func (s status) check(doing string) error {
	switch s {
	case 0:
		return nil
	case allocationFailure, outOfResources, outOfHostMemory, invalidBufferSize:
		return fmt.Errorf("%s: the OpenCL device ran out of memory or resources (error %d): "+
			"use a smaller network or batch, or the device cpu", doing, s)
	default:
		return fmt.Errorf("%s: OpenCL error %d", doing, s)
	}
}

// cl holds the library's functions, once load has succeeded. Arguments of type
// uintptr are sizes, or optional pointers that are always null here. Each has its
// C type's size, as purego needs on Apple Silicon.
var cl struct {
	getPlatformIDs  func(room uint32, platforms *handle, count *uint32) status
	getPlatformInfo func(platform handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	getDeviceIDs    func(platform handle, kind uint64, room uint32, devices *handle, count *uint32) status
	getDeviceInfo   func(device handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	createContext   func(properties uintptr, count uint32, devices *handle, notify, data uintptr, s *status) handle

	createProgramWithSource func(context handle, count uint32, sources **byte, lengths *uintptr, s *status) handle

	buildProgram func(program handle, count uint32, devices *handle, options string, notify, data uintptr) status
	createKernel func(program handle, name string, s *status) handle
	setKernelArg func(kernel handle, index uint32, size uintptr, value unsafe.Pointer) status
	createBuffer func(context handle, flags uint64, size uintptr, host unsafe.Pointer, s *status) handle

	createCommandQueue   func(context, device handle, properties uint64, s *status) handle
	enqueueNDRangeKernel func(queue, kernel handle, dimensions uint32, offset, global, local *uintptr,
		waits uint32, events, event uintptr) status

	getProgramBuildInfo, getKernelWorkGroupInfo infoOnDevice

	enqueueReadBuffer, enqueueWriteBuffer transfer

	finish, releaseMemObject, releaseKernel, releaseCommandQueue func(handle) status
}

type infoOnDevice func(subject, device handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status

type transfer func(queue, buffer handle, block uint32, offset, size uintptr, host unsafe.Pointer,
	waits uint32, events, event uintptr) status

func load() error {
	path := "libOpenCL.so.1"
	if runtime.GOOS == "darwin" {
		path = "/System/Library/Frameworks/OpenCL.framework/OpenCL"
	}
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return errors.New("the OpenCL library " + path + " is not installed")
	}
	for name, function := range map[string]any{
		"clGetPlatformIDs":          &cl.getPlatformIDs,
		"clGetPlatformInfo":         &cl.getPlatformInfo,
		"clGetDeviceIDs":            &cl.getDeviceIDs,
		"clGetDeviceInfo":           &cl.getDeviceInfo,
		"clCreateContext":           &cl.createContext,
		"clCreateProgramWithSource": &cl.createProgramWithSource,
		"clBuildProgram":            &cl.buildProgram,
		"clGetProgramBuildInfo":     &cl.getProgramBuildInfo,
		"clCreateCommandQueue":      &cl.createCommandQueue,
		"clCreateKernel":            &cl.createKernel,
		"clGetKernelWorkGroupInfo":  &cl.getKernelWorkGroupInfo,
		"clSetKernelArg":            &cl.setKernelArg,
		"clCreateBuffer":            &cl.createBuffer,
		"clEnqueueNDRangeKernel":    &cl.enqueueNDRangeKernel,
		"clEnqueueReadBuffer":       &cl.enqueueReadBuffer,
		"clEnqueueWriteBuffer":      &cl.enqueueWriteBuffer,
		"clFinish":                  &cl.finish,
		"clReleaseMemObject":        &cl.releaseMemObject,
		"clReleaseKernel":           &cl.releaseKernel,
		"clReleaseCommandQueue":     &cl.releaseCommandQueue,
	} {
		address, err := purego.Dlsym(library, name)
		if err != nil {
			return fmt.Errorf("the OpenCL library %s lacks %s", path, name)
		}
		purego.RegisterFunc(function, address)
	}
	return nil
}

// query is one of the library's clGet…Info functions, with its subject filled in.
type query func(room uintptr, value unsafe.Pointer, size *uintptr) status

// text is a query's answer as a string, or empty if it fails.
func text(q query) string {
	var size uintptr
	if q(0, nil, &size) != 0 || size == 0 {
		return ""
	}
	value := make([]byte, size)
	if q(size, unsafe.Pointer(&value[0]), nil) != 0 {
		return ""
	}
	return strings.Trim(string(value), "\x00 \n")
}

// number is a query's answer as a number, or zero if it fails.
func number[T uint32 | uint64 | uintptr](q query) T {
	var value T
	if q(unsafe.Sizeof(value), unsafe.Pointer(&value), nil) != 0 {
		return 0
	}
	return value
}

// handles is the answer of a function that lists handles, or empty if it fails.
func handles(list func(room uint32, into *handle, count *uint32) status) []handle {
	var count uint32
	if list(0, nil, &count) != 0 || count == 0 {
		return nil
	}
	found := make([]handle, count)
	if list(count, &found[0], nil) != 0 {
		return nil
	}
	return found
}
