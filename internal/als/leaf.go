package als

import (
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
)

// leaf is the contraction of a core with one bond: an n × r matrix. Its local problem is Σₖ Fₖ ⊗ Wₖ over the matrices Fₖ of
// the axis, which are applied together at their quadrature points.
type leaf struct {
	node  *node
	forms int
	// sites have the bond on their right. On their left is the environment of the components, with an index for each label,
	// which is all ones unless this is the first axis of a vector-valued sum of products.
	sites  [2]*operators.Site
	outer  environment
	fibres core.Matrix // of the load
}

// newLeaf returns the leaf at the start of some MPOs, after their components if it is told to take those in.
func (e *Engine) newLeaf(axis int, mpos [2]*operators.MPO, withComponents bool) *node {
	load, at := e.load[axis], 0
	l := &leaf{fibres: load.fibres}
	switch {
	case withComponents:
		l.outer, at = e.componentBond().environment, 1
	case mpos == e.forward:
		l.outer = e.endBond(e.Space.Components(), load.start).environment
	default:
		l.outer = e.endBond(e.Space.Components(), load.end).environment
	}
	if !load.diagonal { // An end of a train has only one bond, so its fibres need no closing.
		l.outer.load = linalg.Ones(1, l.fibres.Cols)
	}
	l.sites = [2]*operators.Site{&mpos[formA].Sites[at], &mpos[formB].Sites[at]}
	return e.leafNode(axis, l)
}

// newPendantLeaf returns the leaf in the middle of a transfer core. Its bond carries each matrix of the axis on its own.
func (e *Engine) newPendantLeaf(axis int) *node {
	l := &leaf{fibres: e.load[axis].fibres}
	l.outer = e.endBond(1, linalg.Ones(1, l.fibres.Cols)).environment
	for f, mpo := range e.forward {
		count := matricesUsed(&mpo.Sites[axis])
		l.sites[f] = &operators.Site{Bank: e.Axis(axis), Left: 1, Right: count, Links: eachMatrix(count)}
	}
	return e.leafNode(axis, l)
}

// eachMatrix returns the links that give each of an axis's first matrices an index of its own on the right.
func eachMatrix(count int) []operators.Link {
	links := make([]operators.Link, count)
	for k := range links {
		links[k] = operators.Link{Right: k, Matrix: k, Scale: 1}
	}
	return links
}

// matricesUsed returns how many of the axis's first matrices a site needs.
func matricesUsed(site *operators.Site) int {
	count := 1
	for _, link := range site.Links {
		count = max(count, link.Matrix+1)
	}
	return count
}

func (e *Engine) leafNode(axis int, l *leaf) *node {
	l.node, l.forms = &node{axis: axis, matrices: e.Axis(axis), contraction: l}, e.forms
	return l.node
}

// outerForm returns the components' environment, with a column for each pair of a test label and a trial label.
func (l *leaf) outerForm(form int, test, trial []int) core.Matrix {
	pairs := make([]int, 0, len(test)*len(trial))
	for _, a := range test {
		for _, b := range trial {
			pairs = append(pairs, a*l.outer.forms[form].Cols+b)
		}
	}
	return linalg.Columns(l.outer.forms[form].Channels, pairs)
}

// outerLoad multiplies each row of an environment of the load by the components' factor for its label.
func (l *leaf) outerLoad(load core.Matrix, labels []int) core.Matrix {
	out := linalg.New(load.Rows, load.Cols)
	for a, label := range labels {
		linalg.Hadamard(out.Row(a), load.Row(a), l.outer.load.Row(label))
	}
	return out
}

// weights returns the Wₖ, from the environment of the bond.
func (l *leaf) weights(form int, bond operators.Environment, test, trial []int) core.Matrix {
	site, outer := l.sites[form], l.outerForm(form, test, trial)
	if form == formB && len(site.Links) == 1 && site.Links[0].Matrix == 0 { // The metric needs one row, of hundreds.
		link, weights := site.Links[0], linalg.New(1, outer.Cols)
		linalg.Hadamard(weights.Data, outer.Row(link.Left), bond.Channels.Row(link.Right))
		linalg.Scal(link.Scale, weights.Data)
		return weights
	}
	return site.Weights(outer, bond.Channels)
}

func (l *leaf) kroneckerSums(_ leg, side [2]operators.Environment, labels []int) (sums [2]kroneckerSum) {
	for f := range sums {
		weights := operators.Environment{Channels: l.weights(f, side[f], labels, labels), Rows: len(labels), Cols: len(labels)}
		sums[f] = kroneckerSum{eachMatrix(matricesUsed(l.sites[f])), [3]operators.Environment{left: operators.EndEnvironment(), right: weights}}
	}
	return sums
}

func (l *leaf) project(pencil *operators.Pencil) *localProblem {
	b := l.node.bonds[right]
	forms := l.kroneckerSums(right, b.forms, b.labels)
	pencil.Reset(l.node.matrices, b.rank(), forms[formA].sides[right].Channels, forms[formB].sides[right].Channels)
	return &localProblem{
		localOperator: localOperator{node: l.node, dims: l.node.shape(), forms: forms}, Pencil: pencil, assemble: func() {},
		apply: pencil.Apply, load: linalg.MulNT(l.fibres, l.outerLoad(b.load, b.labels)).Data,
	}
}

// leafImage keeps the samples of the basis at the quadrature points, and never forms the Yₖ.
type leafImage struct {
	*leaf
	basis   core.Matrix
	labels  []int
	samples operators.Samples
}

func (l *leaf) open(_ leg, basis core.Matrix, labels []int) image {
	return &leafImage{l, basis, labels, l.node.matrices.Sample(basis)}
}

func (y *leafImage) replace(_ []int, basis core.Matrix, labels []int) image {
	y.release()
	return y.open(right, basis, labels)
}

func (y *leafImage) release() { y.samples.Release() }

func (y *leafImage) diagonals(form int) core.Matrix {
	return y.sites[form].ExtendRight(diagonalsOf(y.outer.forms[form], y.labels), y.node.matrices.Diagonals(y.samples))
}

func (y *leafImage) environment() environment { return y.contract(y.basis, y.samples, y.labels) }

func (y *leafImage) probe(test core.Matrix, labels []int) environment {
	samples := y.node.matrices.Sample(test)
	defer samples.Release()
	return y.contract(test, samples, labels)
}

func (y *leafImage) contract(test core.Matrix, samples operators.Samples, labels []int) environment {
	out := environment{load: y.outerLoad(linalg.MulTN(test, y.fibres), labels)}
	projection := y.node.matrices.Project(samples, y.samples)
	for f := range y.forms {
		channels := y.sites[f].ExtendRight(y.outerForm(f, labels, y.labels), projection)
		out.forms[f] = operators.Environment{Channels: channels, Rows: test.Cols, Cols: y.basis.Cols}
	}
	return out
}

func (y *leafImage) combine(w environment, labels []int) core.Matrix {
	weights := y.weights(formA, w.forms[formA], labels, y.labels)
	if y.forms > 1 {
		linalg.Axpy(1, y.weights(formB, w.forms[formB], labels, y.labels).Data, weights.Data)
	}
	out := linalg.MulNT(y.fibres, y.outerLoad(w.load, labels))
	y.node.matrices.Combine(weights, y.samples, out)
	return out
}
