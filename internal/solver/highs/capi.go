package highs

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Constants of highs_c_api.h.
const (
	statusError = -1

	rowwise  = 2
	minimize = 1

	solutionFeasible = 2

	modelOptimal               = 7
	modelInfeasible            = 8
	modelUnboundedOrInfeasible = 9
	modelUnbounded             = 10
	modelObjectiveBound        = 11
	modelObjectiveTarget       = 12
	modelTimeLimit             = 13
	modelIterationLimit        = 14
	modelSolutionLimit         = 16
	modelInterrupt             = 17

	callbackSimplexInterrupt = 1
	callbackIPMInterrupt     = 2
	callbackMIPImproved      = 4
	callbackMIPInterrupt     = 6
)

// The oldest release that works. Before it, a callback cannot count LP iterations.
const oldestMajor, oldestMinor = 1, 8

// capi is the part of the C API that the package calls. HighsInt is int32.
//
// On Apple Silicon purego lays out stack arguments by their Go types, so each
// parameter must have its C type's size. An array is a pointer, never a slice.
type capi struct {
	Library

	create        func() uintptr
	version       func() string
	major, minor  func() int32
	sizeofInt     func(h uintptr) int32
	clearModel    func(h uintptr) int32
	clearSolver   func(h uintptr) int32
	resetOptions  func(h uintptr) int32
	zeroAllClocks func(h uintptr) int32
	run           func(h uintptr) int32
	modelStatus   func(h uintptr) int32
	objective     func(h uintptr) float64
	coefficient   func(h uintptr, row, column int32, v float64) int32
	// releaseMemory is nil in releases that lack it.
	releaseMemory func(h uintptr) int32

	// raw holds the functions that take arrays. The methods of the same names take slices.
	raw struct {
		passMIP func(h uintptr, columns, rows, nonzeros, format, sense int32, offset float64,
			cost, lower, upper, rowLower, rowUpper *float64, start, index *int32, value *float64, integrality *int32) int32
		addRows func(h uintptr, rows int32, lower, upper *float64,
			nonzeros int32, start, index *int32, value *float64) int32
		deleteRows   func(h uintptr, n int32, set *int32) int32
		columnBounds func(h uintptr, n int32, set *int32, lower, upper *float64) int32
		rowBounds    func(h uintptr, n int32, set *int32, lower, upper *float64) int32
		costs        func(h uintptr, n int32, set *int32, cost *float64) int32
		setSolution  func(h uintptr, columns, rows, columnDuals, rowDuals *float64) int32
		getSolution  func(h uintptr, columns, columnDuals, rows, rowDuals *float64) int32
	}

	boolOption   func(h uintptr, name string, v int32) int32
	intOption    func(h uintptr, name string, v int32) int32
	floatOption  func(h uintptr, name string, v float64) int32
	stringOption func(h uintptr, name, v string) int32
	intInfo      func(h uintptr, name string, v *int32) int32
	int64Info    func(h uintptr, name string, v *int64) int32
	floatInfo    func(h uintptr, name string, v *float64) int32

	setCallback   func(h, callback, data uintptr) int32
	startCallback func(h uintptr, kind int32) int32
	stopCallback  func(h uintptr, kind int32) int32
	// callbackItem finds a field by name, since the struct differs between releases.
	callbackItem func(data uintptr, name string) unsafe.Pointer
}

// array is s as C takes it. An empty slice is the null pointer.
func array[T any](s []T) *T {
	if len(s) == 0 {
		return nil
	}
	return &s[0]
}

func (c *capi) passMIP(h uintptr, columns, rows, nonzeros, format, sense int32, offset float64,
	cost, lower, upper, rowLower, rowUpper []float64, start, index []int32, value []float64, integrality []int32) int32 {
	return c.raw.passMIP(h, columns, rows, nonzeros, format, sense, offset,
		array(cost), array(lower), array(upper), array(rowLower), array(rowUpper),
		array(start), array(index), array(value), array(integrality))
}

func (c *capi) addRows(h uintptr, rows int32, lower, upper []float64,
	nonzeros int32, start, index []int32, value []float64) int32 {
	return c.raw.addRows(h, rows, array(lower), array(upper), nonzeros, array(start), array(index), array(value))
}

func (c *capi) columnBounds(h uintptr, n int32, set []int32, lower, upper []float64) int32 {
	return c.raw.columnBounds(h, n, array(set), array(lower), array(upper))
}

func (c *capi) rowBounds(h uintptr, n int32, set []int32, lower, upper []float64) int32 {
	return c.raw.rowBounds(h, n, array(set), array(lower), array(upper))
}

func (c *capi) costs(h uintptr, n int32, set []int32, cost []float64) int32 {
	return c.raw.costs(h, n, array(set), array(cost))
}

func (c *capi) setSolution(h uintptr, columns, rows, columnDuals, rowDuals []float64) int32 {
	return c.raw.setSolution(h, array(columns), array(rows), array(columnDuals), array(rowDuals))
}

func (c *capi) getSolution(h uintptr, columns, columnDuals, rows, rowDuals []float64) int32 {
	return c.raw.getSolution(h, array(columns), array(columnDuals), array(rows), array(rowDuals))
}

// symbol pairs a function's name, less "Highs_", with the field that calls it.
type symbol struct {
	name string
	into any
}

func register(library uintptr, symbols ...symbol) error {
	for _, s := range symbols {
		address, err := purego.Dlsym(library, "Highs_"+s.name)
		if err != nil {
			return fmt.Errorf("lacks Highs_%s", s.name)
		}
		purego.RegisterFunc(s.into, address)
	}
	return nil
}

// unsuitableError is about a library that loads, but that the package cannot use.
type unsuitableError struct {
	path   string
	reason error
}

func (e *unsuitableError) Error() string { return e.path + " " + e.reason.Error() }

// bind loads the shared library at path.
func bind(path string) (*capi, error) {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, err
	}
	c := &capi{}
	if err := c.resolve(library); err != nil {
		return nil, errors.Join(&unsuitableError{path, err}, purego.Dlclose(library))
	}
	c.Library = Library{Path: path, Version: c.version()}
	return c, nil
}

// resolve checks the release first, since an old one may also lack functions.
func (c *capi) resolve(library uintptr) error {
	needed := fmt.Sprintf("HiGHS %d.%d or later is needed", oldestMajor, oldestMinor)
	if err := register(library, symbol{"versionMajor", &c.major}, symbol{"versionMinor", &c.minor}); err != nil {
		return fmt.Errorf("%w, and %s", err, needed)
	}
	major, minor := c.major(), c.minor()
	if major < oldestMajor || major == oldestMajor && minor < oldestMinor {
		return fmt.Errorf("is HiGHS %d.%d, and %s", major, minor, needed)
	}
	if err := register(library, c.required()...); err != nil {
		return err
	}
	_ = register(library, symbol{"releaseMemory", &c.releaseMemory})
	// The function does not read its instance.
	size := c.sizeofInt(0)
	if size != 4 {
		return fmt.Errorf("was built with %d-bit indices (HIGHSINT64), and the usual 32-bit build is needed", 8*size)
	}
	return nil
}

func (c *capi) required() []symbol {
	return []symbol{
		{"create", &c.create}, {"version", &c.version}, {"getSizeofHighsInt", &c.sizeofInt},
		{"clearModel", &c.clearModel}, {"clearSolver", &c.clearSolver}, {"resetOptions", &c.resetOptions},
		{"zeroAllClocks", &c.zeroAllClocks}, {"run", &c.run}, {"getModelStatus", &c.modelStatus},
		{"getObjectiveValue", &c.objective}, {"passMip", &c.raw.passMIP}, {"addRows", &c.raw.addRows},
		{"changeColsBoundsBySet", &c.raw.columnBounds}, {"changeRowsBoundsBySet", &c.raw.rowBounds},
		{"changeColsCostBySet", &c.raw.costs}, {"changeCoeff", &c.coefficient},
		{"deleteRowsBySet", &c.raw.deleteRows},
		{"setSolution", &c.raw.setSolution}, {"getSolution", &c.raw.getSolution},
		{"setBoolOptionValue", &c.boolOption}, {"setIntOptionValue", &c.intOption},
		{"setDoubleOptionValue", &c.floatOption}, {"setStringOptionValue", &c.stringOption},
		{"getIntInfoValue", &c.intInfo}, {"getInt64InfoValue", &c.int64Info}, {"getDoubleInfoValue", &c.floatInfo},
		{"setCallback", &c.setCallback}, {"startCallback", &c.startCallback}, {"stopCallback", &c.stopCallback},
		{"getCallbackDataOutItem", &c.callbackItem},
	}
}
