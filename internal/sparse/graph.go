package sparse

import (
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
)

// This file cuts a graph along one level of a breadth-first search from a pseudo-peripheral vertex (George and Liu, 1978). That
// is the best cut of a path or a ring, and within a small factor of it on a mesh. One cut costs a few passes over the edges.

// Graph joins two unknowns if a matrix couples them. It holds the work space of its cuts, so it is for one goroutine at a time.
type Graph struct {
	start, index []int32
	// A vertex belongs to the set in hand if its mark is the present stamp.
	mark, level []int32
	stamp       int32
}

// NewGraph returns the graph of the entries of some n × n matrices, and of their transposes.
func NewGraph(n int, matrices ...linalg.CSR) *Graph {
	g := &Graph{start: make([]int32, 1, n+1), mark: make([]int32, n), level: make([]int32, n)}
	neighbours := make([][]int32, n)
	for i := range int32(n) {
		g.stamp++
		for _, m := range matrices {
			for _, j := range m.Index[m.Start[i]:m.Start[i+1]] {
				if j != i && g.mark[j] != g.stamp {
					g.mark[j], neighbours[i], neighbours[j] = g.stamp, append(neighbours[i], j), append(neighbours[j], i)
				}
			}
		}
	}
	for _, list := range neighbours {
		slices.Sort(list)
		g.index = append(g.index, slices.Compact(list)...)
		g.start = append(g.start, int32(len(g.index)))
	}
	return g
}

// Entries returns the number of those in a matrix with this graph and a full diagonal.
func (g *Graph) Entries() int { return len(g.index) + len(g.mark) }

func (g *Graph) neighbours(v int32) []int32 { return g.index[g.start[v]:g.start[v+1]] }

// A piece is a set of vertices in the dissection of a graph.
type piece struct {
	vertices []int32
	// halo counts its neighbours outside.
	halo int
	// Once it has been cut, no edge joins its two parts. It has none if it is too dense to cut.
	tried     bool
	separator []int32
	parts     []*piece
}

func (g *Graph) whole() *piece {
	vertices := make([]int32, len(g.mark))
	for v := range vertices {
		vertices[v] = int32(v)
	}
	return &piece{vertices: vertices}
}

func (g *Graph) newPiece(vertices []int32) *piece {
	p := &piece{vertices: vertices}
	g.take(vertices)
	for _, v := range vertices {
		for _, w := range g.neighbours(v) {
			if g.mark[w] != g.stamp {
				g.mark[w], p.halo = g.stamp, p.halo+1
			}
		}
	}
	return p
}

const unseen = -1

// take makes some vertices the set in hand, all unseen.
func (g *Graph) take(vertices []int32) {
	g.stamp++
	for _, v := range vertices {
		g.mark[v], g.level[v] = g.stamp, unseen
	}
}

// search appends to order the unseen vertices that the root reaches within the set in hand, by rising level.
func (g *Graph) search(order []int32, root int32) []int32 {
	g.level[root] = 0
	next := len(order)
	for order = append(order, root); next < len(order); next++ {
		for _, w := range g.neighbours(order[next]) {
			if g.mark[w] == g.stamp && g.level[w] == unseen {
				g.level[w], order = g.level[order[next]]+1, append(order, w)
			}
		}
	}
	return order
}

// rootTrials is how often the search starts again from its far end. On a mesh, the second such root is a corner.
const rootTrials = 2

// cut finds the separator and the parts of a piece, the first time that it is asked, and reports whether there are any.
func (g *Graph) cut(p *piece) bool {
	if p.tried || len(p.vertices) < 2 {
		return p.parts != nil
	}
	p.tried = true

	// A piece that is not connected is cut between its components, as near the middle as they allow.
	n := len(p.vertices)
	order, middle := make([]int32, 0, n), 0
	g.take(p.vertices)
	for _, v := range p.vertices {
		if g.level[v] != unseen {
			continue
		}
		if len(order)*(n-len(order)) > middle*(n-middle) {
			middle = len(order)
		}
		order = g.search(order, v)
	}
	if middle > 0 {
		p.parts = []*piece{g.newPiece(order[:middle]), g.newPiece(order[middle:])}
		return true
	}

	// Otherwise search from a far end, and take the level that is smallest for the balance that it gives.
	for range rootTrials {
		root := order[n-1]
		for k := n - 1; k >= 0 && g.level[order[k]] == g.level[order[n-1]]; k-- {
			if len(g.neighbours(order[k])) < len(g.neighbours(root)) {
				root = order[k]
			}
		}
		g.take(p.vertices)
		order = g.search(order[:0], root)
	}
	from, to := g.bestLevel(order)
	if to == 0 {
		return false
	}

	// Only those of its vertices that touch the next level need be in the separator.
	near := slices.Clone(order[:from])
	for _, v := range order[from:to] {
		if slices.ContainsFunc(g.neighbours(v), func(w int32) bool { return g.mark[w] == g.stamp && g.level[w] > g.level[v] }) {
			p.separator = append(p.separator, v)
		} else {
			near = append(near, v)
		}
	}
	p.parts = []*piece{g.newPiece(near), g.newPiece(order[to:])}
	return true
}

// bestLevel returns the range of the inner level with the least ratio of its size to the product of the sizes of its two sides;
// or zeros, if there is no inner level.
func (g *Graph) bestLevel(order []int32) (from, to int) {
	best := 0.0
	for lo, hi := 0, 0; lo < len(order); lo = hi {
		for hi < len(order) && g.level[order[hi]] == g.level[order[lo]] {
			hi++
		}
		if merit := float64(lo) * float64(len(order)-hi) / float64(hi-lo); merit > best {
			best, from, to = merit, lo, hi
		}
	}
	return from, to
}
