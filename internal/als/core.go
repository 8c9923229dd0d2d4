package als

import (
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/operators"
)

// innerCore is the contraction of a core with a left and a right bond: that of a train, or a transfer core. It multiplies
// leg by leg, as DMRG does.
type innerCore struct {
	*Engine
	node *node
}

// A site is one form's part at a core. It applies the environment of the second of two legs, and then the matrices of the
// first. The methods are those of [operators.Site].
type site interface {
	Open(second operators.Environment, x core.Matrix, orthonormal bool) []core.Matrix
	Apply(second, third operators.Environment, x, y core.Matrix, orthonormal bool)
}

func (e *Engine) newTrainCore(axis int) *node {
	n := &node{axis: axis, matrices: e.Axis(axis)}
	n.contraction = &innerCore{e, n}
	return n
}

func (e *Engine) newTransferCore(axis int) *node {
	n := e.newTrainCore(axis)
	n.matrices = unitAxis()
	join(n, middle, e.newPendantLeaf(axis), right)
	return n
}

// site returns a form's site, turned so that its third leg is the given one.
func (c *innerCore) site(form int, toward leg) site {
	switch own := &c.forward[form].Sites[c.node.axis]; {
	case c.node.transfer():
		return newTransferSite(c.form(form), toward, [3]int{matricesUsed(own), own.Left, own.Right}[toward])
	case toward == right:
		return own
	}
	return &c.backward[form].Sites[c.Axes()-1-c.node.axis]
}

func (c *innerCore) form(form int) kroneckerSum {
	sum := kroneckerSum{links: c.forward[form].Sites[c.node.axis].Links}
	for g, b := range c.node.bonds {
		if b != nil {
			sum.sides[g] = b.forms[form]
		}
	}
	return sum
}

func (c *innerCore) kroneckerSums(along leg, side [2]operators.Environment, _ []int) (sums [2]kroneckerSum) {
	for f := range sums {
		sums[f] = c.form(f)
		sums[f].sides[along] = side[f]
	}
	return sums
}

func (c *innerCore) openLoad(toward leg) core.Matrix {
	load := c.load[c.node.axis]
	sides := [3]core.Matrix{middle: load.fibres}
	for g, b := range c.node.bonds {
		if b != nil {
			sides[g] = b.load
		}
	}
	return load.open(toward, sides)
}

// sharedWork is the number of entries, times the MPO's rank, from which several vectors are worth several threads.
const sharedWork = 4000

func (c *innerCore) project(pencil *operators.Pencil) *localProblem {
	n, dims := c.node, c.node.shape()
	p := &localProblem{
		localOperator: localOperator{node: n, dims: dims, forms: [2]kroneckerSum{c.form(formA), c.form(formB)}}, Pencil: pencil,
		load: linalg.MulNT(c.openLoad(right), n.bonds[right].load).Data,
	}
	p.assemble = func() {
		pencil.Reset(n.matrices, dims.size()/n.matrices.Size(), c.blocks(formA), c.blocks(formB))
	}

	var sites [2]site
	for f := range c.forms {
		sites[f] = c.site(f, right)
	}
	p.apply = func(ax, bx, x core.Matrix) {
		apply := func(i int) {
			g := dims.unfold(x.Row(i), right)
			for f, y := range [2]core.Matrix{ax, bx} {
				if y.Rows > 0 && sites[f] != nil {
					sites[f].Apply(p.forms[f].sides[left], p.forms[f].sides[right], g, dims.unfold(y.Row(i), right), true)
				} else if y.Rows > 0 {
					copy(y.Row(i), n.matrices.Weigh(g).Data)
				}
			}
		}
		par.ForIf(dims.size()*p.forms[formA].sides[right].Channels.Rows >= sharedWork, x.Rows, apply)
	}
	return p
}

// blocks returns what multiplies each matrix of the node's axis. On a transfer core, that is the whole matrix.
func (c *innerCore) blocks(form int) core.Matrix {
	sum := c.form(form)
	blocks := c.forward[form].Sites[c.node.axis].Blocks(sum.sides[left], sum.sides[right])
	if !c.node.transfer() {
		return blocks
	}

	dims := c.node.shape()
	whole := linalg.New(dims.size(), dims.size())
	for k := range sum.sides[middle].Channels.Rows {
		if !isZero(blocks.Row(k)) {
			linalg.AddKron(1, sum.sides[middle].Channel(k), linalg.Wrap(dims.after(middle), dims.after(middle), blocks.Row(k)), whole)
		}
	}
	return linalg.Wrap(1, len(whole.Data), whole.Data)
}

// coreImage holds the Yₖ of each form.
type coreImage struct {
	*innerCore
	toward leg
	basis  core.Matrix
	images [2][]core.Matrix
	load   core.Matrix
}

func (c *innerCore) open(toward leg, basis core.Matrix, _ []int) image {
	return &coreImage{c, toward, basis, c.images(toward, basis), c.openLoad(toward)}
}

func (c *innerCore) images(toward leg, basis core.Matrix) (images [2][]core.Matrix) {
	_, second := others(toward)
	for f := range c.forms {
		images[f] = c.site(f, toward).Open(c.node.bonds[second].forms[f], basis, true)
	}
	return images
}

func (y *coreImage) replace(kept []int, basis core.Matrix, _ []int) image {
	var added [2][]core.Matrix
	if basis.Cols > len(kept) {
		added = y.innerCore.images(y.toward, basis.Slice(0, basis.Rows, len(kept), basis.Cols).Clone())
	}

	next := &coreImage{innerCore: y.innerCore, toward: y.toward, basis: basis, load: y.load}
	for f, images := range y.images {
		for k, old := range images {
			parts := []core.Matrix{chosenColumns(old, kept)}
			if added[f] != nil {
				parts = append(parts, added[f][k])
			}
			next.images[f] = append(next.images[f], linalg.Beside(parts...))
		}
	}
	return next
}

// chosenColumns returns some columns of m, which ascend: as a view if they are the first ones.
func chosenColumns(m core.Matrix, chosen []int) core.Matrix {
	if chosen[len(chosen)-1] == len(chosen)-1 {
		return m.Slice(0, m.Rows, 0, len(chosen))
	}
	return linalg.Columns(m, chosen)
}

func (y *coreImage) diagonals(form int) core.Matrix {
	out := linalg.New(len(y.images[form]), y.basis.Cols)
	for k, image := range y.images[form] {
		for row := range y.basis.Rows {
			linalg.AddHadamard(out.Row(k), y.basis.Row(row), image.Row(row))
		}
	}
	return out
}

func (y *coreImage) environment() environment { return y.probe(y.basis, nil) }

func (y *coreImage) probe(test core.Matrix, _ []int) environment {
	out := environment{load: linalg.MulTN(test, y.load)}
	for f := range y.forms {
		out.forms[f] = operators.Contract(test, y.images[f])
	}
	return out
}

func (y *coreImage) combine(w environment, _ []int) core.Matrix {
	out := linalg.MulNT(y.load, w.load)
	for f, images := range y.images {
		for k, image := range images {
			linalg.Gemm(linalg.N, linalg.T, 1, image, w.forms[f].Channel(k), 1, out)
		}
	}
	return out
}
