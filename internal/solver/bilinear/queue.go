package bilinear

import (
	"container/heap"
	"math"
	"slices"
)

// Queue holds the open nodes of a branch and bound, and gives up the one of least
// bound first. Of equal bounds it gives the newest, which dives.
type Queue[T any] struct {
	nodes nodes[T]
	added int
}

type node[T any] struct {
	bound float64
	order int
	value T
}

// Add puts in a node.
func (q *Queue[T]) Add(bound float64, value T) {
	q.added++
	heap.Push(&q.nodes, node[T]{bound, q.added, value})
}

// Take removes the first node.
func (q *Queue[T]) Take() (bound float64, value T) {
	n := heap.Pop(&q.nodes).(node[T])
	return n.bound, n.value
}

// Least is the first node's bound, and +Inf when there is none.
func (q *Queue[T]) Least() float64 {
	if len(q.nodes) == 0 {
		return math.Inf(1)
	}
	return q.nodes[0].bound
}

type nodes[T any] []node[T]

func (n nodes[T]) Len() int      { return len(n) }
func (n nodes[T]) Swap(i, j int) { n[i], n[j] = n[j], n[i] }
func (n *nodes[T]) Push(x any)   { *n = append(*n, x.(node[T])) }

func (n nodes[T]) Less(i, j int) bool {
	return n[i].bound < n[j].bound || n[i].bound == n[j].bound && n[i].order > n[j].order
}

func (n *nodes[T]) Pop() any {
	last := (*n)[len(*n)-1]
	*n = slices.Delete(*n, len(*n)-1, len(*n))
	return last
}
