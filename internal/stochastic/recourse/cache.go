package recourse

import (
	"encoding/binary"
	"math"
	"slices"
)

const (
	// maxShape is the size, in columns and terms, up to which describing a plan
	// costs much less than solving it.
	maxShape = 256
	// maxKey is the count of slots beyond which scenarios hardly ever repeat.
	maxKey = 128
	// maxCacheBytes bounds the cache, which starts afresh when it is full.
	maxCacheBytes = 8 << 20
	// entryBytes is the cost of an entry beside its key and solution.
	entryBytes = 128
)

// cache remembers answers by the numbers of the filled plan, not by the decision
// and scenario behind them. Rounded sides make many of those the same program.
type cache struct {
	// shapes numbers the plans by all that is not in their slots.
	shapes  map[string]uint64
	shape   uint64
	count   uint64
	answers map[string]answer
	bytes   int
	key     []byte
}

func appendNumbers(b []byte, arrays ...[]float64) []byte {
	for _, array := range arrays {
		for _, v := range array {
			b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
		}
	}
	return b
}

// bind notes that p has a new decision. It clears p's slots.
func (c *cache) bind(p *plan) {
	c.count++
	c.shape = c.count
	if p.Columns()+len(p.Index) > maxShape || len(p.products) > 0 {
		return
	}
	b := c.key[:0]
	for _, size := range [...]int{p.Columns(), p.Rows(), len(p.slots)} {
		b = binary.AppendUvarint(b, uint64(size))
	}
	for _, s := range p.slots {
		*s.at = 0
		b = binary.AppendUvarint(b, uint64(s.place))
	}
	for _, array := range [...][]int32{p.Start, p.Index} {
		for _, v := range array {
			b = binary.AppendUvarint(b, uint64(v))
		}
	}
	for j, integer := range p.Integer {
		if integer {
			b = binary.AppendUvarint(b, uint64(j+1))
		}
	}
	c.key = appendNumbers(append(b, 0), []float64{p.Offset}, p.Cost, p.Lower, p.Upper, p.RowLower, p.RowUpper, p.Value)
	shape, ok := c.shapes[string(c.key)]
	if ok {
		c.shape = shape
		return
	}
	c.reserve(len(c.key))
	c.shapes[string(c.key)] = c.shape
}

func (c *cache) reserve(bytes int) {
	if c.answers == nil || c.bytes > maxCacheBytes {
		c.shapes, c.answers, c.bytes = map[string]uint64{}, map[string]answer{}, 0
	}
	c.bytes += bytes + entryBytes
}

// get looks up the filled plan p. The answer's solution is the cache's own.
func (c *cache) get(p *plan) (answer, bool) {
	c.key = c.key[:0]
	if len(p.slots) > maxKey {
		return answer{}, false
	}
	c.key = binary.LittleEndian.AppendUint64(c.key, c.shape)
	for _, s := range p.slots {
		c.key = binary.LittleEndian.AppendUint64(c.key, math.Float64bits(*s.at))
	}
	a, ok := c.answers[string(c.key)]
	return a, ok
}

// put stores the answer to the last get, with its solution only if that is wanted.
func (c *cache) put(a answer, keepY bool) {
	if len(c.key) == 0 {
		return
	}
	if !keepY {
		a.y = nil
	}
	a.y = slices.Clone(a.y)
	c.reserve(len(c.key) + 8*len(a.y))
	c.answers[string(c.key)] = a
}
