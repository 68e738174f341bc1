package sparse

// Forest is a union-find structure: each element's parent, in trees of the elements that were joined.
type Forest []int32

// Reset makes it n elements that are each alone.
func (f *Forest) Reset(n int) {
	*f = Zeroed(*f, n)
	for j := range *f {
		(*f)[j] = int32(j)
	}
}

// Root is the same element for all that were joined with j. It halves the path to it.
func (f Forest) Root(j int32) int32 {
	for f[j] != j {
		f[j] = f[f[j]]
		j = f[j]
	}
	return j
}

// Join hangs j's tree under that of k.
func (f Forest) Join(j, k int32) { f[f.Root(j)] = f.Root(k) }
