package decide

// enumerate offers every feasible point of a box whose free variables are all
// integer, and reports whether it reached the end. It goes in reflected Gray
// order, so each step moves one variable by one.
func (s *search) enumerate(lower, upper []float64) bool {
	p := s.newPoint(lower)
	var free []int
	var direction []float64
	for i := range lower {
		if upper[i] > lower[i] {
			free = append(free, i)
			direction = append(direction, 1)
		}
	}
	for {
		if p.violated == 0 {
			s.pool.offer(p.x, p.value())
		}
		k := 0
		for ; k < len(free); k++ {
			next := p.x[free[k]] + direction[k]
			if next >= lower[free[k]] && next <= upper[free[k]] {
				p.set(free[k], next)
				break
			}
			direction[k] = -direction[k]
		}
		if k == len(free) {
			return true
		}
		if s.meter.Exhausted() {
			return false
		}
	}
}
