// Package queue holds the open nodes of a best-first branch and bound.
package queue

import (
	"container/heap"
	"math"
	"slices"
)

// Queue gives up the node of least bound first. Of equal bounds it gives the
// newest, which dives. The zero value is empty.
type Queue[T any] struct {
	nodes nodes[T]
	added int
}

type node[T any] struct {
	bound float64
	order int
	value T
}

// Add puts in a node, unless its bound is +Inf and so it holds nothing.
func (q *Queue[T]) Add(bound float64, value T) {
	if math.IsInf(bound, 1) {
		return
	}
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
