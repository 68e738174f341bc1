package train

import (
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"slices"
	"strings"
	"sync"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
)

// building serialises the construction of graphs, during which Gorgonia uses
// pools and constant nodes that the whole process shares. Steps touch none.
var building sync.Mutex

var matrixType = gorgonia.TensorType{Dims: 2, Of: tensor.Float32}

// shape is the size of a value. Gorgonia's shapes are fixed, but batches vary,
// so a node has room for the largest and *rows says how much of it is in use.
type shape struct {
	rows                   *int
	capacity, cols, stride int
	scalar                 bool
	// window, if set, holds *rows.
	window *window
}

// first is the number of rows above those that an operation sees.
func (f *shape) first() int {
	if f.window == nil {
		return 0
	}
	return f.window.first
}

// fixed is the shape of a padded matrix that has the same rows in every step.
func fixed(rows, cols int) shape {
	return shape{rows: &rows, capacity: rows}.withCols(cols)
}

func (f shape) withCols(cols int) shape {
	f.cols, f.stride = cols, kernel.Pad(cols)
	return f
}

func (f *shape) view(data []float32) kernel.Matrix {
	return kernel.Matrix{Data: data, Rows: *f.rows, Cols: f.cols, Stride: f.stride}
}

// wrap returns data as a tensor, without copying.
func (f *shape) wrap(data []float32) *tensor.Dense {
	return tensor.New(tensor.WithShape(f.capacity, f.stride), tensor.WithBacking(data))
}

// value is a node of the graph, with its buffer.
type value struct {
	shape
	node *gorgonia.Node
	// op is nil for an input or a parameter.
	op *operation
	// requiresGrad says whether the value depends on a parameter.
	requiresGrad bool
	// sparse says that a ReLU has left zeros in it.
	sparse bool
	// readLater says that a later stage reads the value. If none does, every block of
	// its window uses the same rows of data.
	readLater bool
	data      []float32
}

// graph is a Gorgonia graph of operations. The first failure to add a node is
// kept in err.
type graph struct {
	nodes  *gorgonia.ExprGraph
	engine engine
	values map[*gorgonia.Node]*value
	err    error
}

func newGraph(e engine) *graph {
	return &graph{nodes: gorgonia.NewGraph(), engine: e, values: make(map[*gorgonia.Node]*value)}
}

// unique numbers a name, because Gorgonia merges nodes that look alike.
func (g *graph) unique(name string) string { return fmt.Sprintf("%s %d", name, len(g.values)) }

func (g *graph) input(name string, f shape) *value {
	v := &value{shape: f, data: g.engine.Floats(f.capacity * f.stride)}
	v.node = gorgonia.NewMatrix(g.nodes, tensor.Float32, gorgonia.WithName(g.unique(name)),
		gorgonia.WithShape(f.capacity, f.stride), gorgonia.WithValue(f.wrap(v.data)))
	g.values[v.node] = v
	return v
}

// apply adds op to the graph, with a result of shape f.
func (g *graph) apply(op *operation, f shape, in ...*value) *value {
	v := &value{shape: f, op: op}
	op.graph, op.name = g, g.unique(op.name)
	op.in, op.out = in, v
	if f.window != nil {
		op.window = f.window
	}
	for _, operand := range in {
		v.requiresGrad = v.requiresGrad || operand.requiresGrad
	}
	if g.err == nil {
		v.node, g.err = gorgonia.ApplyOp(op, nodesOf(in)...)
		g.values[v.node] = v
	}
	return v
}

func nodesOf(values []*value) gorgonia.Nodes {
	nodes := make(gorgonia.Nodes, len(values))
	for i, v := range values {
		if v != nil {
			nodes[i] = v.node
		}
	}
	return nodes
}

// gradients has Gorgonia differentiate cost in each of the parameters.
func (g *graph) gradients(cost *value, parameters []*value) ([]*value, error) {
	if g.err != nil {
		return nil, g.err
	}
	nodes, err := gorgonia.Grad(cost.node, nodesOf(parameters)...)
	if err != nil {
		return nil, err
	}
	gradients := make([]*value, len(nodes))
	for i, n := range nodes {
		gradients[i] = g.values[n]
	}
	return gradients, nil
}

// adopt returns the value of a gradient's node. Where a value has several
// consumers, Gorgonia adds up their gradients in nodes of its own, and these
// get an operation that the engine can run.
func (g *graph) adopt(n *gorgonia.Node, f shape) (*value, error) {
	v, ok := g.values[n]
	if ok {
		return v, nil
	}
	terms := g.nodes.From(n.ID())
	if n.Op() == nil || !strings.HasPrefix(n.Op().String(), "+") || terms.Len() != 2 {
		return nil, fmt.Errorf("no kernel computes %v", n)
	}
	add := func(e engine, out kernel.Matrix, in []kernel.Matrix) { e.Add(out.Flat(), in[0].Data, in[1].Data) }
	sum := &value{shape: f, node: n, op: &operation{window: f.window, run: add}}
	for terms.Next() {
		term, err := g.adopt(terms.Node().(*gorgonia.Node), f)
		if err != nil {
			return nil, err
		}
		sum.op.in = append(sum.op.in, term)
	}
	g.values[n] = sum
	return sum, nil
}

// operation is a fused step, as a differentiable Gorgonia operation.
type operation struct {
	name string
	run  func(e engine, out kernel.Matrix, in []kernel.Matrix)
	// derive adds the nodes for the gradient in each operand that requires one, given
	// the gradient in the result. That is nil if the result is the cost.
	derive func(gradient *value) []*value
	// gated, if set, adds a node for this result as passed back through the ReLU
	// whose output is h, in one operation.
	gated func(h *value, scale float32) *value
	// window is set if the operation can take its rows a block at a time: either
	// the result has that window, or it is a sum over it that the stage does not read.
	window *window

	graph *graph
	in    []*value
	out   *value
	views []kernel.Matrix
}

var _ gorgonia.SDOp = (*operation)(nil)

func (op *operation) Arity() int            { return len(op.in) }
func (op *operation) ReturnsPtr() bool      { return false }
func (op *operation) CallsExtern() bool     { return false }
func (op *operation) OverwritesInput() int  { return -1 }
func (op *operation) String() string        { return op.name }
func (op *operation) Hashcode() uint32      { return crc32.ChecksumIEEE([]byte(op.name)) }
func (op *operation) WriteHash(h hash.Hash) { h.Write([]byte(op.name)) }

func (op *operation) Type() hm.Type {
	types := slices.Repeat([]hm.Type{matrixType}, len(op.in)+1)
	if op.out.scalar {
		types[len(op.in)] = tensor.Float32
	}
	return hm.NewFnType(types...)
}

func (op *operation) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	if op.out.scalar {
		return tensor.ScalarShape(), nil
	}
	return tensor.Shape{op.out.capacity, op.out.stride}, nil
}

// Do lets Gorgonia's own machines run the graph, on the host.
func (op *operation) Do(operands ...gorgonia.Value) (gorgonia.Value, error) {
	e, ok := op.graph.engine.(host)
	if !ok {
		return nil, errors.New("the graph's values are not on the host")
	}
	in := make([]kernel.Matrix, len(operands))
	for i, operand := range operands {
		in[i] = op.in[i].view(operand.(*tensor.Dense).Float32s())
	}
	data := e.Floats(op.out.capacity * op.out.stride)
	op.run(e, op.out.view(data), in)
	if op.out.scalar {
		return gorgonia.NewF32(data[0]), nil
	}
	return op.out.wrap(data), nil
}

func (op *operation) DiffWRT(int) []bool {
	requiresGrad := make([]bool, len(op.in))
	for i, operand := range op.in {
		requiresGrad[i] = operand.requiresGrad && op.derive != nil
	}
	return requiresGrad
}

func (op *operation) SymDiff(_ gorgonia.Nodes, _, node *gorgonia.Node) (gorgonia.Nodes, error) {
	var gradient *value
	if !op.out.scalar {
		var err error
		if gradient, err = op.graph.adopt(node, op.out.shape); err != nil {
			return nil, err
		}
	}
	nodes := nodesOf(op.derive(gradient))
	return nodes, op.graph.err
}
