package mps

import (
	"io"
	"math"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

func TestWriteMendsNamesAndSpellsOutBounds(t *testing.T) {
	inf := math.Inf(1)
	m := &mip.Model{Offset: 7, Columns: []mip.Column{
		{Name: "a b", Upper: inf, Integer: true, Cost: 2},
		{Name: "a_b", Upper: -1},
		{Lower: -inf, Upper: inf},
	}}
	m.AddRow(1, 4, mip.Term{Col: 0, Coef: 0.1}, mip.Term{Col: 1, Coef: -1})
	var out strings.Builder
	if err := Write(&out, "", m); err != nil {
		t.Fatal(err)
	}
	const want = `NAME          model
ROWS
 N  OBJ
 G  R0
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    a_b       OBJ       2
    a_b       R0        0.1
    MARKER    'MARKER'                 'INTEND'
    a_b_2     R0        -1
    C2        OBJ       0
RHS
    RHS       OBJ       -7
    RHS       R0        1
RANGES
    RNG       R0        3
BOUNDS
 PL BND       a_b
 LO BND       a_b_2     0
 UP BND       a_b_2     -1
 FR BND       C2
ENDATA
`
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", out.String(), want)
	}
	m.Products = []mip.Product{{Coef: 1}}
	if Write(io.Discard, "", m) == nil {
		t.Error("a bilinear term was dropped in silence")
	}
}
