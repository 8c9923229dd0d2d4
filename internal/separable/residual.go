package separable

import (
	"context"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// Residual returns f − A·u for a linear problem, exactly. Its rank is that of f, and that of u times the MPO's.
func Residual(ctx context.Context, problem core.Problem, u tensor.Vector) (tensor.Vector, error) {
	p, err := NewProblem(ctx, problem)
	if err != nil {
		return nil, err
	}
	var image tensor.Vector
	if products, ok := u.(*tensor.Products); ok && p.Axes()-p.First() <= 2 {
		image, err = p.timesProducts(products)
	} else {
		image, err = p.timesTrain(u)
	}
	if err != nil {
		return nil, err
	}
	return tensor.Add(p.Load, image.Scale(-1))
}

// loadCopies of a residual are held while it serves as a load.
const loadCopies = 4

// timesTrain returns A·u, with an index of each bond for each pair of one of the MPO's and one of u's.
func (p *Problem) timesTrain(u tensor.Vector) (*tensor.Train, error) {
	t, err := tensor.ToTrain(u)
	if err != nil {
		return nil, err
	}
	numbers := 0.0
	for j, site := range p.A.Sites {
		numbers += float64(site.Left*site.Right) * float64(len(t.Cores[j].Data))
	}
	if err := memory.Require(8*loadCopies*numbers, "the residual"); err != nil {
		return nil, err
	}

	out := &tensor.Train{}
	for j, site := range p.A.Sites {
		n, g := site.Bank.Size(), t.Cores[j]
		left, images := g.Rows/n, imagesOf(site.Bank, AlongAxis(g.Data, n))
		product := linalg.New(n*site.Left*left, site.Right*g.Cols)
		for _, link := range site.Links {
			image := linalg.Wrap(g.Rows, g.Cols, images[link.Matrix].Data)
			for row := range g.Rows {
				linalg.Axpy(link.Scale, image.Row(row), product.Row((row/left*site.Left+link.Left)*left + row%left)[link.Right*g.Cols:])
			}
		}
		out.Cores = append(out.Cores, product)
	}
	return out, nil
}

// imagesOf returns each matrix of an axis times x.
func imagesOf(axis *operators.AxisMatrices, x core.Matrix) []core.Matrix {
	images := make([]core.Matrix, axis.Len())
	for k := range images {
		images[k] = linalg.New(x.Rows, x.Cols)
		axis.Matrix(k).Apply(1, x, images[k])
	}
	return images
}

// timesProducts returns A·u on few axes, with a product for each path through the MPO and each product of u. The paths that
// differ only on the last axis are added up.
func (p *Problem) timesProducts(u *tensor.Products) (*tensor.Products, error) {
	type path struct {
		index   int // of the MPO's bond
		scale   float64
		factors []core.Matrix
	}
	paths, last := []path{{scale: 1}}, p.Axes()-1
	for j, site := range p.A.Sites[:last] {
		images, before := imagesOf(site.Bank, u.Factors[j].Clone()), paths
		paths = nil
		for _, link := range site.Links {
			for _, from := range before {
				if from.index == link.Left {
					paths = append(paths, path{link.Right, from.scale * link.Scale, append(slices.Clip(from.factors), images[link.Matrix])})
				}
			}
		}
	}
	length := 0
	for _, n := range u.Sizes() {
		length += n
	}
	if err := memory.Require(8*loadCopies*float64(len(paths))*float64(u.Rank()*length), "the residual"); err != nil {
		return nil, err
	}

	site := p.A.Sites[last]
	images, endings := imagesOf(site.Bank, u.Factors[last].Clone()), make([]core.Matrix, site.Left)
	for k := range endings {
		endings[k] = linalg.New(site.Bank.Size(), u.Rank())
	}
	for _, link := range site.Links {
		linalg.Axpy(link.Scale, images[link.Matrix].Data, endings[link.Left].Data)
	}
	var parts []*tensor.Products
	for _, path := range paths {
		part := &tensor.Products{Weights: slices.Clone(u.Weights), Factors: append(path.factors, endings[path.index])}
		linalg.Scal(path.scale, part.Weights)
		parts = append(parts, part)
	}
	return tensor.Join(parts...)
}

// Sum returns u + v. Unlike tensor.Add, it keeps two Tucker tensors in their format.
func Sum(u, v tensor.Vector) (tensor.Vector, error) {
	first, ok := u.(*tensor.Tucker)
	second, both := v.(*tensor.Tucker)
	if !ok || !both {
		return tensor.Add(u, v)
	}

	// The cores go on the diagonal of a larger one.
	sum, size := &tensor.Tucker{}, 1
	for j, f := range first.Factors {
		sum.Factors = append(sum.Factors, linalg.Beside(f, second.Factors[j]))
		size *= sum.Factors[j].Cols
	}
	if err := memory.Require(8*float64(size), "the corrected solution"); err != nil {
		return nil, err
	}
	sum.Core = make([]float64, size)
	for part, t := range []*tensor.Tucker{first, second} {
		for at, value := range t.Core {
			place, stride := 0, 1
			for j, f := range slices.Backward(t.Factors) {
				place += stride * (at%f.Cols + part*first.Factors[j].Cols)
				at, stride = at/f.Cols, stride*sum.Factors[j].Cols
			}
			sum.Core[place] = value
		}
	}
	return sum, nil
}
