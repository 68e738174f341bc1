package highs

import (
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

// capi is the part of the C API that the package calls. HighsInt is int32.
type capi struct {
	Library

	create        func() uintptr
	version       func() string
	sizeofInt     func(h uintptr) int32
	clearModel    func(h uintptr) int32
	clearSolver   func(h uintptr) int32
	resetOptions  func(h uintptr) int32
	zeroAllClocks func(h uintptr) int32
	run           func(h uintptr) int32
	modelStatus   func(h uintptr) int32
	objective     func(h uintptr) float64
	// releaseMemory is nil in releases that lack it.
	releaseMemory func(h uintptr) int32

	passMIP func(h uintptr, columns, rows, nonzeros, format, sense int32, offset float64,
		cost, lower, upper, rowLower, rowUpper []float64, start, index []int32, value []float64, integrality []int32) int32
	addRows      func(h uintptr, rows int32, lower, upper []float64, nonzeros int32, start, index []int32, value []float64) int32
	columnBounds func(h uintptr, n int32, set []int32, lower, upper []float64) int32
	rowBounds    func(h uintptr, n int32, set []int32, lower, upper []float64) int32
	costs        func(h uintptr, n int32, set []int32, cost []float64) int32
	coefficient  func(h uintptr, row, column int32, v float64) int32
	setSolution  func(h uintptr, columns, rows, columnDuals, rowDuals []float64) int32
	getSolution  func(h uintptr, columns, columnDuals, rows, rowDuals []float64) int32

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

// bind loads the shared library at path.
func bind(path string) (*capi, error) {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, err
	}
	c := &capi{}
	for _, f := range []struct {
		name string
		into any
	}{
		{"create", &c.create}, {"version", &c.version}, {"getSizeofHighsInt", &c.sizeofInt},
		{"clearModel", &c.clearModel}, {"clearSolver", &c.clearSolver}, {"resetOptions", &c.resetOptions},
		{"zeroAllClocks", &c.zeroAllClocks}, {"run", &c.run}, {"getModelStatus", &c.modelStatus},
		{"getObjectiveValue", &c.objective}, {"passMip", &c.passMIP}, {"addRows", &c.addRows},
		{"changeColsBoundsBySet", &c.columnBounds}, {"changeRowsBoundsBySet", &c.rowBounds},
		{"changeColsCostBySet", &c.costs}, {"changeCoeff", &c.coefficient},
		{"setSolution", &c.setSolution}, {"getSolution", &c.getSolution},
		{"setBoolOptionValue", &c.boolOption}, {"setIntOptionValue", &c.intOption},
		{"setDoubleOptionValue", &c.floatOption}, {"setStringOptionValue", &c.stringOption},
		{"getIntInfoValue", &c.intInfo}, {"getInt64InfoValue", &c.int64Info}, {"getDoubleInfoValue", &c.floatInfo},
		{"setCallback", &c.setCallback}, {"startCallback", &c.startCallback}, {"stopCallback", &c.stopCallback},
		{"getCallbackDataOutItem", &c.callbackItem},
	} {
		symbol, err := purego.Dlsym(library, "Highs_"+f.name)
		if err != nil {
			return nil, fmt.Errorf("%s lacks Highs_%s, so it is not a recent release of HiGHS", path, f.name)
		}
		purego.RegisterFunc(f.into, symbol)
	}
	if symbol, err := purego.Dlsym(library, "Highs_releaseMemory"); err == nil {
		purego.RegisterFunc(&c.releaseMemory, symbol)
	}
	// The function does not read its instance.
	if size := c.sizeofInt(0); size != 4 {
		return nil, fmt.Errorf("%s was built with %d-bit indices (HIGHSINT64), and the usual 32-bit build is needed", path, 8*size)
	}
	c.Library = Library{Path: path, Version: c.version()}
	return c, nil
}
