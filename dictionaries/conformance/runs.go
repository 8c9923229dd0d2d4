package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
)

// methods returns the paper's algorithms for the problem.
func (s *subject) methods() []string {
	if s.Problem.Load != nil {
		return []string{"oga", "pga"}
	}
	return []string{"oraga", "praga", "orega", "prega", "oega", "pega"}
}

func (s *subject) run(ctx context.Context, o sepal.Options) (*core.Result, error) {
	// The full grid would make up for the dictionary's faults.
	if o.Dictionary, o.FullGrid = s.dictionary, new(false); s.Problem.Load != nil {
		return sepal.Solve(ctx, s.Problem.A, s.Problem.Load, o)
	}
	o.Mass = s.Problem.B
	return sepal.Eigen(ctx, s.Problem.A, o)
}

// solve runs, and checks what holds of any result: no value lies below the true one, each is that of its vector, and
// eigenvectors are orthonormal.
func (s *subject) solve(ctx context.Context, o sepal.Options) (*core.Result, error) {
	r, err := s.run(ctx, o)
	if err != nil {
		return nil, err
	}
	for i, value := range r.Values {
		if value < s.Values[i]-1e-9*s.scale()-r.Rounding[i] {
			return nil, fmt.Errorf("value %d is %.12g, below the true %.12g", i+1, value, s.Values[i])
		}
		for k, other := range r.Vectors[:i+1] {
			p, err := s.measure(ctx, other, r.Vectors[i])
			switch {
			case err != nil:
			case s.Problem.Load != nil:
				err = agree("the energy", value, p.a/2-p.load, 10*s.scale())
			case k == i:
				err = cmp.Or(agree("b(u, u)", p.b, 1, 10), agree("the value", value, p.a, 10*max(s.scale(), 1e9*r.Rounding[i])))
			default:
				err = agree("b of two eigenvectors", p.b, 0, 100)
			}
			if err != nil {
				return nil, fmt.Errorf("the vectors do not fit the values: %w", err)
			}
		}
	}
	return r, nil
}

// converges checks that a method falls at every step, unless it is the pure explicit one, which need not; and that it
// closes most of the gap which its first atom leaves.
func (s *subject) converges(ctx context.Context, method string) error {
	const terms = 10
	r, err := s.solve(ctx, sepal.Options{Method: method, Tol: 1e-6, MaxTerms: terms})
	if err != nil {
		return err
	}
	for k := 1; k < len(r.History) && method != "pega"; k++ {
		if from, to := r.History[k-1].Value, r.History[k].Value; to > from+1e-10*s.scale()+r.Rounding[0] {
			return fmt.Errorf("the value rises from %.12g to %.12g at step %d", from, to, k+1)
		}
	}
	share := 0.1
	if strings.HasSuffix(method, "ega") { // The residual and the explicit step are the slower ones.
		share = 0.5
	}
	if first := r.History[0].Value; r.Value()-s.Values[0] > share*(first-s.Values[0])+1e-5*s.scale()+r.Rounding[0] {
		return fmt.Errorf("%d atoms take the value from %.12g only to %.12g, where the true one is %.12g", r.Terms, first, r.Value(), s.Values[0])
	}
	return nil
}

// count checks the higher pairs, which rest on the couplings with several sums.
func (s *subject) count(ctx context.Context) error {
	r, err := s.solve(ctx, sepal.Options{Method: "oraga", Count: len(s.Values), Tol: 1e-4, MaxTerms: 30})
	if err != nil {
		return err
	}
	for i, value := range r.Values {
		if value-s.Values[i] > 1e-2*s.scale() {
			return fmt.Errorf("value %d is %.12g, far above the true %.12g", i+1, value, s.Values[i])
		}
	}
	return nil
}

func (s *subject) join(ctx context.Context) (core.JointSearch, error) {
	e, err := s.dictionary.Expand(ctx, s.Problem)
	if err != nil {
		return nil, err
	}
	joint, ok := e.(core.JointExpansion)
	if !ok {
		return nil, errNotOffered
	}
	search, err := joint.Join(ctx, core.JointSettings{Count: 1, Seed: 1})
	if err == nil && search == nil {
		err = errNotOffered
	}
	return search, err
}

// joint checks that the joint update meets its tolerance, with errors that cover the true ones to a small factor; and that
// it claims no more than it has when its rank is held down.
func (s *subject) joint(ctx context.Context) error {
	if _, err := s.join(ctx); err != nil {
		return err
	}
	for _, o := range []sepal.Options{{Tol: 1e-3}, {Tol: 1e-8}, {Tol: 1e-6, Count: len(s.Values)}, {Tol: 1e-8, MaxTerms: 2}} {
		r, err := s.solve(ctx, o)
		if err != nil {
			return fmt.Errorf("at a tolerance of %g, %w", o.Tol, err)
		}
		if o.MaxTerms > 0 && r.Terms > o.MaxTerms {
			return fmt.Errorf("the rank is %d, past its limit of %d", r.Terms, o.MaxTerms)
		}
		if o.MaxTerms > 0 && !r.Converged {
			continue
		}
		if !r.Converged {
			return fmt.Errorf("the run does not reach a tolerance of %g: %s", o.Tol, r.Reason)
		}
		for i, value := range r.Values {
			if off := value - s.Values[i]; off > min(5*r.Errors[i], 2*o.Tol*math.Abs(value))+1e-9*s.scale()+r.Rounding[i] {
				return fmt.Errorf("at a tolerance of %g, value %d is off by %.2g, but its error is given as %.2g", o.Tol, i+1, off, r.Errors[i])
			}
		}
	}
	return nil
}

// repeatable checks that one seed gives the same digits twice, by atoms and by the joint update.
func (s *subject) repeatable(ctx context.Context) error {
	runs := []sepal.Options{{Method: s.methods()[0], MaxTerms: 3, Sweeps: 2, Seed: 7}}
	if _, err := s.join(ctx); err == nil {
		runs = append(runs, sepal.Options{Tol: 1e-3, Seed: 7})
	} else if !errors.Is(err, errNotOffered) {
		return err
	}
	for _, o := range runs {
		one, first := s.run(ctx, o)
		other, err := s.run(ctx, o)
		if err = cmp.Or(first, err); err != nil {
			return err
		}
		if !slices.EqualFunc(one.History, other.History, func(a, b core.Step) bool { return a.Value == b.Value }) || one.Value() != other.Value() {
			return fmt.Errorf("two runs of %q with one seed differ, and end at %.17g and %.17g", cmp.Or(o.Method, "auto"), one.Value(), other.Value())
		}
	}
	return nil
}
