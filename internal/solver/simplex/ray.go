package simplex

// Ray returns, after an Infeasible solve, row multipliers that prove it by Farkas's
// lemma, up to their sign. The caller owns them.
func (s *Solver) Ray() []float64 {
	ray := make([]float64, s.m)
	for _, i := range s.support {
		ray[i] = s.alpha[s.n+int(i)]
	}
	return ray
}
