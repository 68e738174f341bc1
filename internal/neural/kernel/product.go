package kernel

const (
	floatBytes = 4
	// tileRows is the height of the tallest tile: twelve accumulators leave four
	// of AVX2's sixteen registers for operands.
	tileRows = 6
	// A block of blockRows by blockTerms of the left factor stays in the second
	// level cache while each panel of the right factor passes through the first.
	// Panels this short gain nothing from being packed first. A row's terms fill
	// a 64-bit mask, and a block holds whole squares of masks and whole tiles.
	blockRows  = 3 * blockTerms
	blockTerms = 64
)

// tile is the argument of an assembly routine, which computes count tiles, one
// below another. Distances are in bytes.
type tile struct {
	a, b, dst, start, gate *float32
	aRow, aTerm, bRow      int
	dstRow, startRow       int
	terms, count           int
	rectify                bool
	scale                  float32
	// masks is for the routine that skips zeros, whose tiles are single rows.
	masks *uint64
}

// tiling has a routine for each height of tile, at one width.
type tiling struct {
	width    int
	byHeight [tileRows]func(*tile)
}

// zeros is the start of a product that has no other, for the widest tile.
var zeros [skipWidth]float32

// Multiply computes p.
func (c *CPU) Multiply(p Product) {
	if len(c.tilings) == 0 {
		multiplyGo(&p)
		return
	}
	rows, terms, width := p.Dst.Rows, p.B.Rows, Pad(p.Dst.Cols)
	aRow, aTerm := p.Steps()
	// The assembly checks no bounds, so index each operand's last element here.
	last := (rows-1)*p.Dst.Stride + width - 1
	_ = p.Dst.Data[last]
	_ = p.A.Data[(rows-1)*aRow+(terms-1)*aTerm]
	_ = p.B.Data[(terms-1)*p.B.Stride+width-1]
	if p.Gate != nil {
		_ = p.Gate[last]
	}
	if p.Bias != nil {
		_ = p.Bias[width-1]
	}
	t := &c.tile
	t.aRow, t.aTerm = aRow*floatBytes, aTerm*floatBytes
	t.bRow, t.dstRow = p.B.Stride*floatBytes, p.Dst.Stride*floatBytes
	t.scale = p.Scale
	for i := 0; i < rows; i += blockRows {
		for k := 0; k < terms; k += blockTerms {
			t.terms = min(blockTerms, terms-k)
			j := 0
			if p.SkipZeros {
				j = c.skipZeros(&p, i, k)
			}
			for n := range c.tilings {
				for tiles := &c.tilings[n]; j+tiles.width <= width; j += tiles.width {
					c.panel(&p, tiles, i, j, k)
				}
			}
		}
	}
}

// panel computes the column of tiles that starts at row i, column j and term k.
// Their heights differ by at most one, because a low tile has too few
// accumulators to hide the latency of a multiply-add.
func (c *CPU) panel(p *Product, tiles *tiling, i, j, k int) {
	t := &c.tile
	rows := min(blockRows, p.Dst.Rows-i)
	count := (rows + tileRows - 1) / tileRows
	height := (rows + count - 1) / count
	tall := rows - count*(height-1)
	for _, n := range [2]int{tall, count - tall} {
		if n == 0 {
			return
		}
		t.pointAt(p, i, j, k)
		t.count = n
		tiles.byHeight[height-1](t)
		i += n * height
		height--
	}
}

// pointAt points t at row i, column j and term k of p.
func (t *tile) pointAt(p *Product, i, j, k int) {
	aRow, aTerm := p.Steps()
	at := i*p.Dst.Stride + j
	final := k+t.terms == p.B.Rows
	t.a = &p.A.Data[i*aRow+k*aTerm]
	t.b = &p.B.Data[k*p.B.Stride+j]
	t.dst = &p.Dst.Data[at]
	switch {
	case k > 0 || p.Accumulate:
		t.start, t.startRow = t.dst, t.dstRow
	case p.Bias != nil:
		t.start, t.startRow = &p.Bias[j], 0
	default:
		t.start, t.startRow = &zeros[0], 0
	}
	t.rectify, t.gate = final && p.Rectify, nil
	if final && p.Gate != nil {
		t.gate = &p.Gate[at]
	}
}

func multiplyGo(p *Product) {
	aRow, aTerm := p.Steps()
	for i := range p.Dst.Rows {
		dst := p.Dst.Row(i)
		if !p.Accumulate {
			clear(dst)
			copy(dst, p.Bias)
		}
		for k := range p.B.Rows {
			addScaled(dst, p.B.Data[k*p.B.Stride:], p.A.Data[i*aRow+k*aTerm])
		}
		if p.Rectify {
			for j, v := range dst {
				dst[j] = max(v, 0)
			}
		}
		if p.Gate != nil {
			gateGo(dst, dst, p.Gate[i*p.Dst.Stride:], p.Scale)
		}
	}
}

func addScaled(dst, src []float32, scale float32) {
	for j, v := range src[:len(dst)] {
		dst[j] += scale * v
	}
}
