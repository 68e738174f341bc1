package kernel

import "slices"

const (
	// sumBlock is the number of rows that SumRows adds in one pass.
	sumBlock = 64
	// mixBlock is the number of rows that mixByRows clears, fills and gates while
	// they are in the first level cache.
	mixBlock = 32
)

// Gather copies row index[i] of table to row i of dst. Neither needs padding.
func (c *CPU) Gather(dst, table Matrix, index []int32) {
	_ = dst.Data[(len(index)-1)*dst.Stride+table.Cols-1]
	_ = table.Data[highest(index)*table.Stride+table.Cols-1]
	c.gather(dst.Data, dst.Stride, table.Data, table.Stride, index, table.Cols)
}

// highest is the largest of some rows. A negative one counts as enormous.
func highest(rows []int32) int {
	var most uint32
	for _, row := range rows {
		most = max(most, uint32(row))
	}
	return int(most)
}

// Transpose sets dst to srcᵀ.
func (*CPU) Transpose(dst, src Matrix) {
	i := 0
	for ; i+4 <= src.Rows; i += 4 {
		a, b, c, d := src.Row(i), src.Row(i+1), src.Row(i+2), src.Row(i+3)
		for j := range a {
			to := (*[4]float32)(dst.Data[j*dst.Stride+i:])
			to[0], to[1], to[2], to[3] = a[j], b[j], c[j], d[j]
		}
	}
	for ; i < src.Rows; i++ {
		for j, v := range src.Row(i) {
			dst.Data[j*dst.Stride+i] = v
		}
	}
}

// MultiplySparse sets dst to s·src. Gate and scale finish it as they do a Product.
func (c *CPU) MultiplySparse(dst, src Matrix, s Sparse, gate []float32, scale float32) {
	width, starts := Pad(dst.Cols), s.Starts[:dst.Rows+1]
	if !slices.IsSorted(starts) {
		panic("kernel: the rows of a sparse matrix are out of order")
	}
	from, to := starts[0], starts[dst.Rows]
	last := (dst.Rows-1)*dst.Stride + width - 1
	_ = dst.Data[last]
	_ = src.Data[highest(s.Index[from:to])*src.Stride+width-1]
	_ = s.Weights[from:to]
	if gate != nil {
		_ = gate[last]
	}
	c.mix(dst, src, s, gate, scale, width)
}

func (c *CPU) mixByRows(dst, src Matrix, s Sparse, gate []float32, scale float32, width int) {
	for first := 0; first < dst.Rows; first += mixBlock {
		last := min(first+mixBlock, dst.Rows)
		block := dst.Data[first*dst.Stride : last*dst.Stride]
		clear(block)
		for i := first; i < last; i++ {
			from, to := s.Starts[i], s.Starts[i+1]
			if from < to {
				c.combine(dst.Data[i*dst.Stride:][:width], src.Data, src.Stride, s.Index[from:to], s.Weights[from:to])
			}
		}
		if gate != nil {
			c.Gate(block, block, gate[first*dst.Stride:], scale)
		}
	}
}

// SumRows sets dst to Σ weights[i] · (row i of src), or accumulates that in dst.
// Nil weights are ones. A src of one column may have a stride of one.
func (c *CPU) SumRows(dst []float32, src Matrix, weights []float32, accumulate bool) {
	dst = dst[:min(Pad(src.Cols), src.Stride)]
	if !accumulate {
		clear(dst)
	}
	if src.Stride == 1 {
		sum := dst[0]
		for i, v := range src.Flat() {
			if weights != nil {
				v *= weights[i]
			}
			sum += v
		}
		dst[0] = sum
		return
	}
	_ = src.Data[(src.Rows-1)*src.Stride+len(dst)-1]
	for i := 0; i < src.Rows; i += sumBlock {
		n := min(sumBlock, src.Rows-i)
		w := c.ones[:n]
		if weights != nil {
			w = weights[i : i+n]
		}
		c.combine(dst, src.Data[i*src.Stride:], src.Stride, c.sequence[:n], w)
	}
}

// Dot sets dst to src·v + bias[0], or adds src·v to dst if bias is nil.
func (c *CPU) Dot(dst []float32, src Matrix, v, bias []float32) {
	dst, v = dst[:src.Rows], v[:Pad(src.Cols)]
	_ = src.Data[(src.Rows-1)*src.Stride+len(v)-1]
	if bias != nil {
		for i := range dst {
			dst[i] = bias[0]
		}
	}
	c.dot(dst, src.Data, src.Stride, v)
}

// gatherGo copies the first width elements of row index[i] of src to row i of dst.
func gatherGo(dst []float32, dstStride int, src []float32, stride int, index []int32, width int) {
	for i, row := range index {
		copy(dst[i*dstStride:], src[int(row)*stride:][:width])
	}
}

// combineGo adds Σ weights[j] · (row index[j] of src) to dst.
func combineGo(dst, src []float32, stride int, index []int32, weights []float32) {
	for j, row := range index {
		addScaled(dst, src[int(row)*stride:], weights[j])
	}
}

// dotGo adds (row i of src)·v to dst[i].
func dotGo(dst, src []float32, stride int, v []float32) {
	for i := range dst {
		var sum float32
		for j, x := range src[i*stride:][:len(v)] {
			sum += x * v[j]
		}
		dst[i] += sum
	}
}
