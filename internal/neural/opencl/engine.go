package opencl

import (
	"errors"
	"fmt"
	"math"
	"unsafe"
)

const (
	// groupSize is the number of work items in a group. It is the same for every
	// shape, because some drivers compile a kernel again for each size.
	groupSize = 64
	// wordBytes is the size of a float32 and of an int32.
	wordBytes = 4
)

// Engine queues operations on a device. Its operands are parts of the slices
// that Floats and Ints return, each of which stands for a buffer on the device:
// nothing moves between the two but through Send, SendInts and Fetch. After a
// failure it does nothing more, and Fetch reports it. It serves one goroutine.
type Engine struct {
	device  *Device
	queue   handle
	kernels map[string]routine
	buffers []buffer
	err     error
}

// routine is a kernel with the size of its groups.
type routine struct {
	id    handle
	group uintptr
}

// buffer is device memory, with the host memory that stands for it.
type buffer struct {
	id   handle
	host span
}

// span is a slice of float32 or int32.
type span struct {
	start unsafe.Pointer
	words int
}

func spanOf[T float32 | int32](s []T) span { return span{unsafe.Pointer(unsafe.SliceData(s)), len(s)} }

// Open returns an engine with a queue of its own. The first call for a device
// compiles the kernels.
func (d *Device) Open() (*Engine, error) {
	d.compiled.Do(func() { d.err = d.compile() })
	e := &Engine{device: d, kernels: make(map[string]routine), err: d.err}
	if e.err == nil {
		var s status
		e.queue = cl.createCommandQueue(d.context, d.id, 0, &s)
		e.note(s, "create a queue")
	}
	if e.err != nil {
		return nil, e.failure()
	}
	return e, nil
}

// Close waits for the device and frees what the engine holds there.
func (e *Engine) Close() {
	cl.finish(e.queue)
	for _, b := range e.buffers {
		cl.releaseMemObject(b.id)
	}
	for _, k := range e.kernels {
		cl.releaseKernel(k.id)
	}
	cl.releaseCommandQueue(e.queue)
	e.err = errors.New("the engine is closed")
}

// BlockRows is as many as there can be, because a device is kept busy by few and
// large operations.
func (*Engine) BlockRows() int { return math.MaxInt32 }

// note keeps the first failure, and reports whether there has been none.
func (e *Engine) note(s status, doing string) bool {
	if e.err == nil {
		e.err = s.check(doing)
	}
	return e.err == nil
}

func (e *Engine) failure() error {
	if e.err == nil {
		return nil
	}
	return fmt.Errorf("on %v: %w", e.device, e.err)
}

// Floats returns n zeros, on the host and on the device.
func (e *Engine) Floats(n int) []float32 { return allocate[float32](e, n) }

// Ints returns n zeros, on the host and on the device.
func (e *Engine) Ints(n int) []int32 { return allocate[int32](e, n) }

func allocate[T float32 | int32](e *Engine, n int) []T {
	host := make([]T, n)
	if n == 0 || e.err != nil {
		return host
	}
	// The kernels index with 32 bits.
	id, s := handle(0), status(invalidBufferSize)
	if n <= math.MaxInt32 {
		size := uintptr(n) * wordBytes
		id = cl.createBuffer(e.device.context, memoryReadWrite|memoryCopyHost, size, unsafe.Pointer(&host[0]), &s)
	}
	if e.note(s, "allocate a buffer") {
		e.buffers = append(e.buffers, buffer{id, spanOf(host)})
	}
	return host
}

// locate returns the buffer that s lies in, and its offset in words. An empty
// span is the null buffer.
func (e *Engine) locate(s span) (handle, int) {
	if s.words == 0 {
		return 0, 0
	}
	for _, b := range e.buffers {
		offset := (uintptr(s.start) - uintptr(b.host.start)) / wordBytes
		if offset+uintptr(s.words) <= uintptr(b.host.words) {
			return b.id, int(offset)
		}
	}
	if e.err == nil {
		e.err = errors.New("an operand is not in the engine's memory")
	}
	return 0, 0
}

// Send copies s to the device.
func (e *Engine) Send(s []float32) { e.copy(cl.enqueueWriteBuffer, spanOf(s)) }

// SendInts copies s to the device.
func (e *Engine) SendInts(s []int32) { e.copy(cl.enqueueWriteBuffer, spanOf(s)) }

// Fetch waits for the queued operations and copies s from the device. It
// returns the first failure of any call so far.
func (e *Engine) Fetch(s []float32) error {
	e.copy(cl.enqueueReadBuffer, spanOf(s))
	return e.failure()
}

func (e *Engine) copy(direction transfer, s span) {
	id, offset := e.locate(s)
	if id != 0 && e.err == nil {
		from, size := uintptr(offset)*wordBytes, uintptr(s.words)*wordBytes
		e.note(direction(e.queue, id, blocking, from, size, s.start, 0, 0, 0), "copy a buffer")
	}
}

func (e *Engine) routine(name string) routine {
	k, ok := e.kernels[name]
	if ok || e.err != nil {
		return k
	}
	var s status
	k.id = cl.createKernel(e.device.program, name, &s)
	if e.note(s, "create kernel "+name) {
		largest := number[uintptr](func(room uintptr, value unsafe.Pointer, size *uintptr) status {
			return cl.getKernelWorkGroupInfo(k.id, e.device.id, kernelWorkGroupSize, room, value, size)
		})
		k.group = max(1, min(groupSize, largest))
		e.kernels[name] = k
	}
	return k
}

// launch queues a kernel for at least the given number of items, which is its
// first argument. Each slice becomes two arguments: a buffer and an offset.
func (e *Engine) launch(name string, items int, arguments ...any) {
	k, index := e.routine(name), uint32(0)
	set := func(size uintptr, value unsafe.Pointer) {
		if e.err == nil {
			e.note(cl.setKernelArg(k.id, index, size, value), name)
		}
		index++
	}
	word := func(bits uint32) { set(wordBytes, unsafe.Pointer(&bits)) }
	slice := func(s span) {
		id, offset := e.locate(s)
		set(unsafe.Sizeof(id), unsafe.Pointer(&id))
		word(uint32(offset))
	}
	word(uint32(items))
	for _, argument := range arguments {
		switch v := argument.(type) {
		case []float32:
			slice(spanOf(v))
		case []int32:
			slice(spanOf(v))
		case bool:
			var flag uint32
			if v {
				flag = 1
			}
			word(flag)
		case int:
			word(uint32(v))
		case uint32:
			word(v)
		case float32:
			word(math.Float32bits(v))
		default:
			panic(fmt.Sprintf("opencl: a kernel cannot take %T", v))
		}
	}
	if e.err == nil {
		global := (uintptr(items) + k.group - 1) / k.group * k.group
		e.note(cl.enqueueNDRangeKernel(e.queue, k.id, 1, nil, &global, &k.group, 0, 0, 0), name)
	}
}
