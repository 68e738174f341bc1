package kernel

import "golang.org/x/sys/cpu"

func vectorised() []*CPU {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	narrow := tiling{Lanes, [...]func(*tile){tile1AVX2, tile2AVX2, tile3AVX2, tile4AVX2, tile5AVX2, tile6AVX2}}
	wide := tiling{2 * Lanes, [...]func(*tile){
		tile1AVX512, tile2AVX512, tile3AVX512, tile4AVX512, tile5AVX512, tile6AVX512,
	}}
	// Only AVX2 skips zeros: AVX-512's tiles take every term in less time.
	avx2 := avx("avx2", narrow)
	avx2.mark, avx2.skip, avx2.packed = markAVX2, skipAVX2, Floats(blockTerms*skipWidth)
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		return []*CPU{avx("avx512", wide, narrow), avx2}
	}
	return []*CPU{avx2}
}

func avx(name string, tilings ...tiling) *CPU {
	c := portable(name)
	c.tilings = tilings
	c.gather, c.combine, c.mix, c.dot = gatherAVX2, combineAVX2, mixAVX2, dotAVX2
	c.gate, c.drop, c.update = gateAVX2, dropAVX2, updateAVX2
	return c
}

func tile1AVX2(t *tile)
func tile2AVX2(t *tile)
func tile3AVX2(t *tile)
func tile4AVX2(t *tile)
func tile5AVX2(t *tile)
func tile6AVX2(t *tile)

func tile1AVX512(t *tile)
func tile2AVX512(t *tile)
func tile3AVX512(t *tile)
func tile4AVX512(t *tile)
func tile5AVX512(t *tile)
func tile6AVX512(t *tile)

func markAVX2(masks []uint64, src []float32, stride, width int)
func skipAVX2(t *tile)

func gatherAVX2(dst []float32, dstStride int, src []float32, stride int, index []int32, width int)
func combineAVX2(dst, src []float32, stride int, index []int32, weights []float32)
func mixAVX2(dst, src Matrix, s Sparse, gate []float32, scale float32, width int)
func dotAVX2(dst, src []float32, stride int, v []float32)
func gateAVX2(dst, src, gate []float32, scale float32)
func dropAVX2(h []float32, d Dropout)
func updateAVX2(w, gradient, m, v []float32, r Rule)
