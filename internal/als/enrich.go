package als

import (
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
)

// This file finds new directions for a bond, without which ALS could never raise a rank. There are three kinds.
//
//  1. Samples of the residual Au − λBu − f, tested on the far side of the bond against random vectors from just outside the
//     basis there (AMEn, in its randomised form).
//  2. The images of u under single indices of the MPO's bond (subspace expansion). A coupling between distant axes leaves
//     no trace in the samples until every bond between them carries it.
//  3. Random vectors, since an excited state has no residual.
//
// On a mesh the residual is rough, so each direction is smoothed, to the scale of the vector that it was tested against.
// The cost is that of one product with the operator, times the growth.

var (
	// growth is the part by which a bond is widened. The loop extrapolates the values over steps of equal growth. Faster
	// growth overshoots the rank needed, at a cost that goes with its cube, and slower growth takes more sweeps.
	growth = env("GROWTH", 0.3)
	// If most of the last new directions were dropped again, the rank is near its end, and the growth is cut by slowdown.
	slowdown = int(env("SLOW", 3))
)

const (
	// fewestSamples lets a low rank grow too.
	fewestSamples = 3
	// In the first openingSweeps, one in each sense, every index of the MPO's bond gives a direction, up to mostIndices.
	openingSweeps, mostIndices = 2, 48
	// Later there is one such direction, and one random one, and one more of each for every samplesPerExtra samples.
	samplesPerExtra = 8
	// scales is the number of wavelengths that the probes of one bond cover, from the smoothest to the mesh's own.
	scales = 5
)

// probes are the test vectors of a bond's far side.
type probes struct {
	environment
	labels    []int
	roughness []float64
}

// newProbes draws test vectors for a node that has just got its basis, and contracts them with the basis's image.
func (s *search) newProbes(n *node, labels []int, y image) probes {
	var p probes
	var tests []core.Matrix
	for label := range s.sectors {
		basis, count := sectorOf(n.basis, labels, label), 0
		if basis.Cols < basis.Rows && !s.fixedRank {
			count = max(fewestSamples, int(growth*float64(basis.Cols)))
		}
		roughness := s.drawRoughness(count)
		test := s.noise(n, basis.Rows, roughness)
		linalg.Gemm(linalg.N, linalg.N, -1, basis, linalg.MulTN(n.matrices.Weigh(basis), test), 1, test)
		tests, p.labels, p.roughness = append(tests, test), append(p.labels, slices.Repeat([]int{label}, count)...), append(p.roughness, roughness...)
	}

	if len(p.labels) > 0 {
		p.environment = y.probe(beside(tests), p.labels)
	}
	return p
}

// drawRoughness returns a scale for each of some vectors, from 0 for the smoothest towards 1.
func (s *search) drawRoughness(count int) []float64 {
	roughness := make([]float64, count)
	for a := range roughness {
		roughness[a] = (float64(s.random.IntN(scales)) + 0.5) / scales
	}
	return roughness
}

// byRoughness calls visit with the columns of each scale.
func byRoughness(roughness []float64, visit func(columns []int, roughness float64)) {
	for _, scale := range slices.Compact(slices.Sorted(slices.Values(roughness))) {
		visit(slices.DeleteFunc(upTo(len(roughness)), func(a int) bool { return roughness[a] != scale }), scale)
	}
}

// noise returns a random column of an unfolded core for each roughness, filtered along the node's axis.
func (s *search) noise(n *node, rows int, roughness []float64) core.Matrix {
	x := linalg.New(rows, len(roughness))
	byRoughness(roughness, func(columns []int, scale float64) {
		waves := n.matrices.Random(s.random, rows/n.matrices.Size()*len(columns), scale)
		linalg.SetColumns(x, columns, linalg.Wrap(rows, len(columns), waves.Data))
	})
	return x
}

// A source is where a new direction comes from.
type source struct {
	label     int
	roughness float64
	probe     int // the test vector of a sample of the residual, or −1
	// For an image of u: the form, or the load after the forms, and the index of its bond. The form is −1 otherwise.
	form, index int
}

const formLoad = 2

// sources returns those of the new directions, in the order of their labels.
func (s *search) sources(b *bond, found int, keptLabels []int, rows int) (list []source) {
	useful := len(keptLabels)-b.kept[1-b.end(s.centre)] >= (found-b.kept[1-b.end(s.centre)])/2
	for label := range s.sectors {
		from, to := sector(keptLabels, label)
		first, last := sector(b.probes.labels, label)
		samples := max(fewestSamples, int(growth*float64(to-from)))
		if s.sweeps >= openingSweeps && !useful {
			samples = max(fewestSamples-1, samples/slowdown)
		}
		samples = min(samples, last-first)
		extras := 1 + samples/samplesPerExtra

		var own []source
		for a := first; a < first+samples; a++ {
			own = append(own, source{label, b.probes.roughness[a], a, -1, 0})
		}
		if b.across(s.centre).degree() > 1 { // The probes of a leaf reach all that lies beyond the bond.
			indices, most := s.couplingIndices(b), extras
			if s.sweeps < openingSweeps {
				most = mostIndices
			}
			own = append(own, indices[:min(len(indices), most)]...)
		}
		for _, roughness := range s.drawRoughness((extras + 1) / 2) {
			own = append(own, source{label, roughness, -1, -1, 0})
		}
		list = append(list, own[:min(len(own), rows-(to-from))]...)
	}
	return list
}

// couplingIndices returns, in random order, the indices of the MPOs' bonds whose terms act on both sides, and the load.
func (s *search) couplingIndices(b *bond) (list []source) {
	roughness := s.drawRoughness(1)[0]
	for f := range s.forms {
		idle := s.oneSidedIndices(b, f)
		for _, k := range s.random.Perm(b.forms[f].Channels.Rows) {
			if !slices.Contains(idle, k) {
				list = append(list, source{0, roughness, -1, f, k})
			}
		}
	}
	s.random.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	if b.load.Cols > 0 {
		list = slices.Insert(list, 0, source{0, roughness, -1, formLoad, 0})
	}
	return list
}

// oneSidedIndices returns the indices of a form's bond whose terms have not started yet, or have finished.
func (s *search) oneSidedIndices(b *bond, form int) []int {
	if b.nodes[0].legOf(b) == middle {
		return []int{0} // the metric
	}
	sites := s.forward[form].Sites
	return []int{sites[b.nodes[0].axis].Finished, sites[b.nodes[1].axis].Unstarted}
}

// enrichment returns new directions for the bond, with their labels.
func (s *search) enrichment(b *bond, d decomposition, kept core.Matrix, keptLabels []int) (core.Matrix, []int) {
	n, sources := s.centre, s.sources(b, d.basis.Cols, keptLabels, kept.Rows)
	labels, roughness := make([]int, len(sources)), make([]float64, len(sources))
	var random []int
	for a, source := range sources {
		if labels[a], roughness[a] = source.label, source.roughness; source.probe < 0 && source.form < 0 {
			random = append(random, a)
		}
	}
	if len(sources) == 0 {
		return linalg.New(kept.Rows, 0), nil
	}

	// Apply the operator, and take out what the kept directions already account for.
	fresh := d.image.combine(s.testWeights(b, d, sources), labels)
	for label := range s.sectors {
		from, to := sector(labels, label)
		basis, part := sectorOf(kept, keptLabels, label), fresh.Slice(0, fresh.Rows, from, to)
		linalg.Gemm(linalg.N, linalg.N, -1, n.matrices.Weigh(basis), linalg.MulTN(basis, part), 1, part)
	}

	// Smooth, and add the random directions.
	byRoughness(roughness, func(columns []int, scale float64) {
		part := linalg.Columns(fresh, columns)
		n.matrices.Smooth(separable.AlongAxis(part.Data, n.matrices.Size()), scale)
		linalg.SetColumns(fresh, columns, part)
	})
	linalg.SetColumns(fresh, random, s.noise(n, fresh.Rows, pick(roughness, random)))
	return fresh, labels
}

// testWeights returns the weights under which the image of the singular directions combines into the new ones. Several pairs
// share their samples, as a random mixture.
func (s *search) testWeights(b *bond, d decomposition, sources []source) environment {
	mixed := [2]core.Matrix{linalg.New(d.basis.Cols, b.rank()), linalg.New(d.basis.Cols, b.rank())} // u and −λu
	for i, weight := range d.weights {
		if len(d.weights) > 1 {
			weight *= s.random.NormFloat64()
		}
		linalg.Axpy(weight, d.coefficients[i].Data, mixed[formA].Data)
		linalg.Axpy(-weight*s.objective.shift(s.values[i]), d.coefficients[i].Data, mixed[formB].Data)
	}

	// The load's test vectors.
	w := environment{load: linalg.New(len(sources), b.load.Cols)}
	for a, source := range sources {
		if source.probe >= 0 {
			linalg.Axpy(-1, b.probes.load.Row(source.probe), w.load.Row(a))
		} else if source.form == formLoad {
			copy(w.load.Row(a), linalg.Noise(s.random, 1, b.load.Cols).Data)
		}
	}

	// Those of the forms, times the coefficients.
	for f := range s.forms {
		channels := b.forms[f].Channels.Rows
		tests := linalg.New(channels*len(sources), b.rank())
		for a, source := range sources {
			for k := 0; k < channels && source.probe >= 0; k++ {
				copy(tests.Row(k*len(sources)+a), b.probes.forms[f].Channel(k).Row(source.probe))
			}
			if source.form == f {
				copy(tests.Row(source.index*len(sources)+a), linalg.Noise(s.random, 1, b.rank()).Data)
			}
		}
		weights := linalg.MulNT(tests, mixed[f])
		w.forms[f] = operators.Environment{Channels: linalg.Wrap(channels, len(sources)*d.basis.Cols, weights.Data), Rows: len(sources), Cols: d.basis.Cols}
	}
	return w
}
