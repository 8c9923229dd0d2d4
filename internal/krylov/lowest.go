package krylov

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/sepalfem/sepal/internal/linalg"
)

// Pencil is a system that can be factored; see core.Pencil.
type Pencil interface {
	System
	Factor(ctx context.Context, shift float64, definite bool) (bool, error)
	Solve(x linalg.Mat)
	Rounding(x []float64) float64
}

// ErrUnbounded reports a pencil that no shift makes definite.
var ErrUnbounded = errors.New("a local problem has no lowest eigenvalue: the mass must be positive definite")

// Lowest finds the lowest eigenpairs of a pencil by Davidson's method, preconditioned by shift and invert: a Cholesky
// factorisation of A − σB with σ just below them. A factorisation that fails proves that a lower eigenvalue exists
// (Sylvester's law of inertia). It costs a few factorisations. The zero value is ready to use.
type Lowest struct {
	Davidson
	// Margin guesses how far the lowest eigenvalue lies below the start's quotient; 0 if that is unknown.
	Margin float64
	// Certify asks for a last factorisation within certifiedGap of the lowest value. Without it, a start that is an excited
	// eigenvector is kept if the lower ones lie within the margin.
	Certify bool
	// Rounding is the rounding error of each value.
	Rounding []float64
	// Calibration, if there is one, is carried on from similar problems.
	Calibration *Calibration

	scale float64 // the largest value that any start has had
	least float64 // a margin below this has failed through the rounding of the assembled matrix
}

const (
	// A round takes stepsPerShift steps, after which a nearer shift gains more than further steps would. The next shift is
	// approach times nearer, so mostRounds rounds cross the whole range of a number's digits three times.
	stepsPerShift, approach, mostRounds = 6, 16, 40
	// Once the factorisation is paid for, one step is cheap and gains about three digits. So it is taken unless the start is
	// within eagerShare of the tolerance.
	eagerShare = 1e-3
	// retreat multiplies the margin after a factorisation has failed.
	retreat = 8
	// certifiedGap is the relative distance at which the last shift lies. A state missed within it changes the fifth digit.
	certifiedGap = 1e-5
	// A margin is at least clusterShare of the spread of the wanted values, since a nearer shift serves only the lowest
	// pair; at least spectrumShare of the width of the spectrum, when nothing else gives a scale; and at least
	// roundingClearance times the rounding level, since the assembled matrix is that much less accurate than Apply.
	clusterShare, spectrumShare, roundingClearance = 1e-3, 1e-9, 1e3
	// belowRounding is the part of the rounding level to which values are converged: that level is a worst case.
	belowRounding = 1.0 / 8
	// sixDigits is the accuracy at which a value counts as known, for the decisions of the iteration itself.
	sixDigits = 1e-6
	// mostFruitless is how many searches below a failed shift may find nothing before rounding gets the blame.
	mostFruitless = 3
	// exploringSteps of inverse iteration turn a random vector far enough towards a state that lies next to the shift.
	exploringSteps = 3
)

// Solve finds count pairs from the rows of start, which it overwrites. Each value is wanted within tolerance(i, value),
// or to rounding if that is looser. If the rounds run out first, Solve reports false: the pairs are then the best that it
// has, and nothing is certified. The factorisation is left in place.
func (l *Lowest) Solve(ctx context.Context, p Pencil, start linalg.Mat, count int, tolerance func(i int, value float64) float64) (converged bool, err error) {
	random := rand.New(rand.NewPCG(uint64(p.Size()), uint64(count)))
	margin, extra := l.Margin, 0
	if margin == 0 { // A random vector gives the scale of the spectrum.
		extra = 1
	}
	if err := l.Begin(p, start, count, extra, random); err != nil {
		return false, err
	}
	l.scale = max(l.scale, math.Abs(l.Values[0]))
	if margin == 0 {
		margin = max(math.Abs(l.Values[0])/2, spectrumShare*(l.Top-l.Values[0]))
	}
	c := cmp.Or(l.Calibration, new(Calibration))
	within := func(i int) float64 {
		return max(tolerance(i, l.Values[i]), belowRounding*l.Rounding[min(i, len(l.Rounding)-1)])
	}

	// The lowest eigenvalue lies between shift, where the factorisation held, and ceiling.
	shift, ceiling, fruitless := math.Inf(-1), math.Inf(1), 0
	for range mostRounds {
		// Factor, unless the present shift is near enough.
		l.measure(p)
		ceiling, margin = min(ceiling, l.Values[0]), l.widened(margin)
		if ceiling-shift > 2*margin {
			if shift, ceiling, err = FactorBelow(ctx, p, shift, ceiling, margin); err != nil {
				return false, err
			}
		}

		// Mend the basis, and iterate.
		if epsilon*(l.Top-l.Values[0]) > sixDigits*(math.Abs(l.Values[0])+l.Values[0]-shift) {
			if err := l.restartByInverseIteration(p, random); err != nil {
				return false, err
			}
		}
		if ceiling < l.Values[0] {
			if err := l.explore(p, random); err != nil {
				return false, err
			}
		}
		l.eager = eagerShare
		done, err := l.Iterate(ctx, stepsPerShift, p.Solve, c, within)
		if err != nil {
			return false, err
		}

		// Stop, or choose the next margin. A rounding level that has collapsed was too lax a goal.
		before := l.Rounding[0]
		l.measure(p)
		switch {
		case l.Values[0] > ceiling+within(0) && (done || l.Errors[0] < sixDigits*(l.Values[0]-ceiling)):
			// A factorisation failed below the value reached. If exploring finds nothing there, rounding was the cause.
			if fruitless++; fruitless == mostFruitless {
				l.least, ceiling = 2*(l.Values[0]-shift), l.Values[0]
			}
		case done && l.Rounding[0] > belowRounding*before, !done && l.Complete() && len(l.Values) == p.Size():
			margin = l.widened(max(certifiedGap*math.Abs(l.Values[0]), approach*within(0)))
			if !l.Certify || l.Complete() || min(ceiling, l.Values[0])-shift <= 2*margin {
				return true, nil
			}
			continue
		}
		margin = min((min(ceiling, l.Values[0])-shift)/approach, max(math.Abs(l.Values[0]), approach*l.Errors[0]))
	}
	return false, nil
}

// widened returns the margin, or the least one at which a factorisation is both sound and of use for every pair.
func (l *Lowest) widened(margin float64) float64 {
	return max(margin, l.least, clusterShare*(l.Values[len(l.Values)-1]-l.Values[0]), roundingClearance*l.Rounding[0], tiny)
}

func (l *Lowest) measure(p Pencil) {
	l.Rounding = make([]float64, len(l.Values))
	for i, value := range l.Values {
		// Where A vanishes on a whole subspace, the level falls with the value. The last term ends that, far above an underflow.
		l.Rounding[i] = p.Rounding(l.Vectors.Row(i)) + epsilon/belowRounding*math.Abs(value) + epsilon*epsilon*epsilon*l.scale
	}
}

// inverseIteration returns (A − σB)⁻¹B times each row of x.
func inverseIteration(p Pencil, x linalg.Mat) linalg.Mat {
	next := linalg.New(x.Rows, x.Cols)
	p.Apply(linalg.Mat{}, next, x)
	p.Solve(next)
	return next
}

// restartByInverseIteration rids the basis of its stiff directions. Beside a very stiff one, such as noise on a penalty,
// the projected problem has no digits left for the soft ones.
func (l *Lowest) restartByInverseIteration(p Pencil, random *rand.Rand) error {
	return l.Begin(p, inverseIteration(p, l.Vectors), l.count, 0, random)
}

// explore adds a random direction, turned towards the lowest eigenvectors by inverse iteration.
func (l *Lowest) explore(p Pencil, random *rand.Rand) error {
	x := linalg.Noise(random, 1, p.Size())
	for range exploringSteps {
		x = inverseIteration(p, x)
		if norm := linalg.Norm(x.Data); norm > 0 {
			linalg.Scal(1/norm, x.Data)
		}
	}
	_, err := l.Add(x)
	return err
}

// FactorBelow factors at about ceiling − margin, or lower if it must, but not below floor, which is known to hold.
// It returns the shift that held, and the lowest that failed, if one did, as the new ceiling. The margin must be positive.
func FactorBelow(ctx context.Context, p Pencil, floor, ceiling, margin float64) (shift, failed float64, err error) {
	for {
		shift = max(ceiling-margin, floor)
		if math.IsInf(shift, 0) || math.IsNaN(shift) {
			return 0, 0, ErrUnbounded
		}
		if ok, err := p.Factor(ctx, shift, true); ok || err != nil {
			return shift, ceiling, err
		}
		if shift == floor {
			floor = math.Inf(-1)
		}
		ceiling, margin = shift, retreat*margin
	}
}
