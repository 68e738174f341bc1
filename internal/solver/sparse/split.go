package sparse

import "slices"

// leastIntegers is the fewest integer columns that make a block worth a search of its own.
const leastIntegers = 4

// Splitter cuts a program into blocks that share no row or column. The zero value is ready to use.
type Splitter struct {
	// Blocks are those of the program last given to Split. Its offset is in none of them.
	Blocks []Program

	// connected joins the columns that share a row, and integers counts a root's integer ones.
	connected Forest
	integers  []int32
	// block and place say where each column went.
	block, place []int32
}

// Split reports whether p has two or more blocks that need a search. Smaller ones join the first.
func (s *Splitter) Split(p *Program) bool {
	count := s.connect(p)
	if count < 2 {
		return false
	}
	s.Blocks = slices.Grow(s.Blocks[:0], count)[:count]
	for b := range s.Blocks {
		s.Blocks[b].Reset()
	}
	s.place = Zeroed(s.place, p.Columns())
	for j := range p.Cost {
		s.block[j] = s.block[s.connected.Root(int32(j))]
		s.place[j] = s.Blocks[s.block[j]].AddColumn(p.Cost[j], p.Lower[j], p.Upper[j], p.Integer[j])
	}
	for i := range p.RowLower {
		cols, coefs := p.Row(i)
		block := &s.Blocks[0]
		if len(cols) > 0 {
			block = &s.Blocks[s.block[cols[0]]]
		}
		for k, j := range cols {
			block.AddTerm(s.place[j], coefs[k])
		}
		block.EndRow(p.RowLower[i], p.RowUpper[i])
	}
	return true
}

// connect joins the columns that share a row, gives each root its block, and counts the blocks.
func (s *Splitter) connect(p *Program) (count int) {
	n := p.Columns()
	s.integers, s.block = Zeroed(s.integers, n), Zeroed(s.block, n)
	s.connected.Reset(n)
	for i := range p.RowLower {
		cols, _ := p.Row(i)
		for _, j := range cols {
			s.connected.Join(j, cols[0])
		}
	}
	for j, integer := range p.Integer {
		if integer {
			s.integers[s.connected.Root(int32(j))]++
		}
	}
	for j, integers := range s.integers {
		if integers >= leastIntegers {
			s.block[j] = int32(count)
			count++
		}
	}
	return count
}

// Restore copies a solution of block b into y, which is one of the whole program.
func (s *Splitter) Restore(y []float64, b int, solution []float64) {
	for j, block := range s.block {
		if int(block) == b {
			y[j] = solution[s.place[j]]
		}
	}
}
