package kernel

func vectorised() []*CPU {
	c := portable("neon")
	c.tilings = []tiling{{Lanes, [...]func(*tile){tile1NEON, tile2NEON, tile3NEON, tile4NEON, tile5NEON, tile6NEON}}}
	c.combine = combineNEON
	return []*CPU{c}
}

func tile1NEON(t *tile)
func tile2NEON(t *tile)
func tile3NEON(t *tile)
func tile4NEON(t *tile)
func tile5NEON(t *tile)
func tile6NEON(t *tile)

func combineNEON(dst, src []float32, stride int, index []int32, weights []float32)
