package inner

import (
	"context"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/krylov"
	"github.com/sepalfem/sepal/internal/linalg"
)

// Rayleigh is the step of PRaGA and ORaGA: it minimises the Rayleigh quotient of u + z(S).
//
// The least quotient ρ is the root, below the pencil's lowest eigenvalue κ₁, of the secular function
//
//	g(ρ) = λ − ρ − (ρb − a)ᵀ(A − ρB)⁻¹(ρb − a),
//
// and then S = (A − ρB)⁻¹(ρb − a). One Cholesky factorisation evaluates g and proves ρ < κ₁; and since g is concave with
// slope −b(u + z, u + z), Newton's method descends on the root. Near the pole, the same ρ is found as the lowest
// eigenvalue of the pencil bordered by u.
type Rayleigh struct{}

// Solve returns the minimiser. Where there is none, because the quotient falls as S grows, it returns a large S.
func (Rayleigh) Solve(ctx context.Context, local *core.Local, u core.Iterate) ([]float64, float64, error) {
	if local.A.Rows == 0 {
		lowest := krylov.Lowest{Certify: !u.Deflated}
		exact := func(int, float64) float64 { return 0 }
		if _, err := lowest.Solve(ctx, local.Pencil, row(slices.Clone(local.Current)), 1, exact); err != nil {
			return nil, 0, err
		}
		return lowest.Vectors.Row(0), -lowest.Values[0], nil
	}
	if !u.Deflated {
		if s, gain, err := newton(ctx, local, u); s != nil || err != nil {
			return s, gain, err
		}
	}
	return bordered(ctx, local, u)
}

const (
	// Newton's method converges quadratically, so if newtonSteps do not reach newtonAccuracy in the gain, the pole is near.
	// It is near too once the atom has over largeAtom of the iterate's squared norm.
	newtonSteps, newtonAccuracy, largeAtom = 4, 1e-5, 0.25
	// gainAccuracy is the relative accuracy of a gain that is found by iteration: well below the change that ends the sweeps.
	gainAccuracy = 1e-7
	// leastWeight of the iterate stands for none at all. Its square is the rounding level.
	leastWeight = 1e-8
	// chargedRoundings is how many of its rounding levels the iterate is charged in the bordered pencil.
	chargedRoundings = 4
	// belowRounding is the part of the rounding level, which is a worst case, to which a gain can still be resolved.
	belowRounding = 1.0 / 8
)

// newton returns nil if the root is too near the pole for it.
func newton(ctx context.Context, local *core.Local, u core.Iterate) ([]float64, float64, error) {
	gain := max(u.Gain, 0)
	for range newtonSteps {
		rho := u.Value - gain
		if below, err := local.Pencil.Factor(ctx, rho, true); !below {
			return nil, 0, err
		}
		force := negativeResidual(local, rho)
		s := slices.Clone(force)
		local.Pencil.Solve(row(s))
		atom, sum := masses(local, s)
		if !(atom < largeAtom) {
			return nil, 0, nil
		}

		step := (linalg.Dot(force, s) - gain) / sum
		gain += step
		// S changes by about step/(κ − ρ) of itself, where κ − ρ ≈ gain/atom.
		if math.Abs(step)*atom <= math.Sqrt(newtonAccuracy)*max(gain, u.Rounding) {
			return s, gain, nil
		}
	}
	return nil, 0, nil
}

func bordered(ctx context.Context, local *core.Local, u core.Iterate) ([]float64, float64, error) {
	n := len(local.Current)
	p := &borderedPencil{local: local, iterate: u, force: negativeResidual(local, u.Value), charge: chargedRoundings * u.Rounding}
	start := linalg.New(2, n+1)
	start.Set(0, n, 1)
	copy(start.Row(1), local.Current)
	lowest := krylov.Lowest{Certify: !u.Deflated}
	if _, err := lowest.Solve(ctx, p, start, 1, func(_ int, value float64) float64 { return gainAccuracy * math.Abs(value) }); err != nil {
		return nil, 0, err
	}

	s, weight := lowest.Vectors.Row(0)[:n], lowest.Vectors.At(0, n)
	linalg.Scal(1/math.Copysign(max(math.Abs(weight), leastWeight), weight), s)
	return s, max(0, p.charge*min(weight*weight, 1)-lowest.Values[0]), nil
}

// borderedPencil is the pencil (a − λb, b) on the vectors z(S) + γu, stored as (S, γ). If u is itself some z(S), then
// u − z(S) has no mass, and its quotient would be noise: a faint mass and a charge of u's rounding error lift it.
type borderedPencil struct {
	local   *core.Local
	iterate core.Iterate
	force   []float64
	charge  float64
	// Of the last factorisation: the border, its solution, and the Schur complement, which is the secular function.
	border, solved []float64
	secular        float64
}

// faintMass is enough to keep the bordered mass definite through the rounding of its Gram matrix.
const faintMass = 1e-10

func (p *borderedPencil) Size() int { return len(p.force) + 1 }

func (p *borderedPencil) Apply(ax, bx, x core.Matrix) {
	n, b := len(p.force), p.local.B.Row(0)
	as, bs := linalg.New(ax.Rows, n), linalg.New(x.Rows, n)
	p.local.Pencil.Apply(as, bs, x.Slice(0, x.Rows, 0, n))
	for i := range x.Rows {
		s, weight := x.Row(i)[:n], x.At(i, n)
		if ax.Rows > 0 {
			linalg.Axpy(-p.iterate.Value, bs.Row(i), as.Row(i))
			linalg.Axpy(-weight, p.force, as.Row(i))
			copy(ax.Row(i), as.Row(i))
			ax.Set(i, n, p.charge*weight-linalg.Dot(p.force, s))
		}
		if bx.Rows > 0 {
			linalg.Axpy(weight, b, bs.Row(i))
			copy(bx.Row(i), bs.Row(i))
			bx.Set(i, n, (1+faintMass)*weight+linalg.Dot(b, s))
		}
	}
}

func (p *borderedPencil) Factor(ctx context.Context, shift float64, _ bool) (bool, error) {
	if below, err := p.local.Pencil.Factor(ctx, p.iterate.Value+shift, true); !below {
		return false, err
	}
	p.border = slices.Clone(p.force)
	linalg.Axpy(shift, p.local.B.Row(0), p.border)
	p.solved = slices.Clone(p.border)
	p.local.Pencil.Solve(row(p.solved))
	p.secular = p.charge - shift*(1+faintMass) - linalg.Dot(p.border, p.solved)
	if p.iterate.Deflated && !(p.secular > 0) { // The factorisation was not at this shift, so the sign proves nothing.
		p.secular = p.charge + math.Abs(shift)
	}
	return p.secular > 0, nil
}

func (p *borderedPencil) Solve(x core.Matrix) {
	n := len(p.force)
	for i := range x.Rows {
		s := x.Row(i)[:n]
		weight := (x.At(i, n) + linalg.Dot(p.solved, s)) / p.secular
		p.local.Pencil.Solve(row(s))
		linalg.Axpy(weight, p.solved, s)
		x.Set(i, n, weight)
	}
}

func (p *borderedPencil) Rounding(x []float64) float64 {
	n := len(p.force)
	return (p.local.Pencil.Rounding(x[:n]) + x[n]*x[n]*p.iterate.Rounding) * belowRounding
}
