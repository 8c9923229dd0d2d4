package conformance_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/dictionaries/conformance"
	"github.com/sepalfem/sepal/dictionaries/rank1"
	"github.com/sepalfem/sepal/dictionaries/tucker"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/tensor"
)

// flawed is a sound dictionary with one named defect.
type flawed struct {
	flaw  string
	calls *atomic.Uint64
}

func (f flawed) Expand(ctx context.Context, p core.Problem) (core.Expansion, error) {
	e, err := tucker.Dictionary{Rank: 1}.Expand(ctx, p)
	if err != nil {
		return nil, err
	}
	return flawedExpansion{f, e.(core.JointExpansion)}, nil
}

type flawedExpansion struct {
	flawed
	core.JointExpansion
}

func (e flawedExpansion) Append(ctx context.Context, z core.Vector) (core.Couplings, error) {
	c, err := e.JointExpansion.Append(ctx, z)
	if err == nil && e.flaw == "coupling" {
		c.A[0] *= 1 + 1e-6
	}
	return c, err
}

func (e flawedExpansion) Sum(ctx context.Context, coefficients []float64) (core.Vector, error) {
	if e.flaw == "sum" {
		coefficients = coefficients[:1]
	}
	return e.JointExpansion.Sum(ctx, coefficients)
}

func (e flawedExpansion) Start(ctx context.Context, sums core.Matrix, attempt int, random *rand.Rand) (core.Atom, error) {
	switch e.flaw {
	case "own randomness":
		random = rand.New(rand.NewPCG(e.calls.Add(1), 0))
	case "panic":
		panic("out of range")
	}
	atom, err := e.JointExpansion.Start(ctx, sums, attempt, random)
	return flawedAtom{e.flawed, atom}, err
}

type flawedAtom struct {
	flawed
	core.Atom
}

func (z flawedAtom) Local(ctx context.Context, slot int) (*core.Local, error) {
	if z.flaw == "deaf" {
		ctx = context.WithoutCancel(ctx)
	}
	l, err := z.Atom.Local(ctx, slot)
	switch {
	case err != nil:
		return nil, err
	case z.flaw == "current":
		l.Current = slices.Repeat([]float64{1}, len(l.Current))
	case z.flaw == "load" && l.Load != nil:
		l.Load[0] += 1e-4
	case z.flaw == "uncoupled":
		clear(l.A.Data)
		clear(l.B.Data)
	case z.flaw == "second sum" && l.B.Rows > 1:
		clear(l.B.Row(l.B.Rows - 1))
	case z.flaw == "singular" || z.flaw == "credulous":
		l.Pencil = flawedPencil{z.flawed, l.Pencil}
	}
	return l, nil
}

type flawedPencil struct {
	flawed
	core.Pencil
}

func (p flawedPencil) Apply(ax, bx, x core.Matrix) {
	if p.flaw == "singular" { // The first unknown has no effect.
		x = x.Clone()
		for i := range x.Rows {
			x.Set(i, 0, 0)
		}
	}
	p.Pencil.Apply(ax, bx, x)
	for _, y := range []core.Matrix{ax, bx} {
		for i := 0; i < y.Rows && p.flaw == "singular"; i++ {
			y.Set(i, 0, 0)
		}
	}
}

func (p flawedPencil) Factor(ctx context.Context, shift float64, definite bool) (bool, error) {
	return p.Pencil.Factor(ctx, shift, definite && p.flaw != "credulous")
}

func (e flawedExpansion) Join(ctx context.Context, settings core.JointSettings) (core.JointSearch, error) {
	switch e.flaw {
	case "no joint update":
		return nil, nil
	case "boastful":
		settings.MaxRank, settings.Headroom = 2, 0
	}
	search, err := e.JointExpansion.Join(ctx, settings)
	return flawedSearch{e.flawed, search}, err
}

type flawedSearch struct {
	flawed
	core.JointSearch
}

func (s flawedSearch) Step(ctx context.Context, tolerances []float64) (core.Progress, error) {
	p, err := s.JointSearch.Step(ctx, tolerances)
	if s.flaw == "boastful" {
		p.Capped, p.Complete = false, true
		clear(p.Lost)
	}
	return p, err
}

func (s flawedSearch) Vectors(ctx context.Context) ([]core.Vector, error) {
	vectors, err := s.JointSearch.Vectors(ctx)
	if err == nil && s.flaw == "unnormalised" {
		vectors[0] = vectors[0].(tensor.Vector).Scale(1.001)
	}
	return vectors, err
}

// opaque hides the format of an operator, as a plugin's would be hidden.
type opaque struct{ core.Operator }

type opaqueDictionary struct{ core.Dictionary }

func (d opaqueDictionary) Expand(ctx context.Context, p core.Problem) (core.Expansion, error) {
	p.A = p.A.(opaque).Operator
	return d.Dictionary.Expand(ctx, p)
}

func smallCases() (eigen, linear conformance.Case) {
	a, wider, load := kit.Seed(1).Operator(3, 4, 5), kit.Seed(1).Operator(3, 7, 8), kit.Seed(2).Products(3, 7, 8)
	return conformance.Case{Name: "eigen", Problem: core.Problem{A: a}, Values: kit.Spectrum(a, nil)[:2]},
		conformance.Case{Name: "linear", Problem: core.Problem{A: wider, Load: load}, Values: []float64{kit.Energy(wider, load)}}
}

func verdicts(ctx context.Context, d core.Dictionary, cases ...conformance.Case) (passed, failed []string) {
	for _, c := range cases {
		for _, o := range conformance.CheckCase(ctx, d, c) {
			if o.Err != nil {
				failed = append(failed, o.Name)
			} else {
				passed = append(passed, o.Name)
			}
		}
	}
	return passed, failed
}

func TestEveryCheckCanFail(t *testing.T) {
	eigen, linear := smallCases()
	unseen, failed := verdicts(t.Context(), flawed{}, eigen, linear)
	assert.Empty(t, failed)
	for flaw, checks := range map[string][]string{
		"coupling": {"couplings", "oraga"}, "sum": {"couplings", "praga"}, "own randomness": {"seed"}, "panic": {"couplings"},
		"deaf": {"cancellation"}, "current": {"set"}, "load": {"local problems"}, "second sum": {"local problems", "count"},
		"uncoupled": {"local problems", "praga", "prega", "pega", "oraga", "orega", "oega", "pga", "oga"},
		"singular":  {"definite B"}, "credulous": {"factorisations"}, "boastful": {"joint update"}, "unnormalised": {"joint update"},
	} {
		_, failed := verdicts(t.Context(), flawed{flaw, new(atomic.Uint64)}, eigen, linear)
		assert.Subset(t, failed, checks, flaw)
		unseen = slices.DeleteFunc(unseen, func(name string) bool { return slices.Contains(checks, name) })
	}
	assert.Empty(t, unseen)
}

func TestTheJointUpdateIsOptional(t *testing.T) {
	eigen, _ := smallCases()
	passed, failed := verdicts(t.Context(), flawed{flaw: "no joint update"}, eigen)
	assert.Empty(t, failed)
	assert.NotContains(t, passed, "joint update")
}

func TestACallersOwnFormat(t *testing.T) {
	c, _ := smallCases()
	c.Problem.A = opaque{c.Problem.A}
	passed, failed := verdicts(t.Context(), opaqueDictionary{flawed{}}, c)
	assert.Empty(t, failed)
	assert.Contains(t, passed, "pega")
	_, failed = verdicts(t.Context(), opaqueDictionary{flawed{flaw: "second sum"}}, c)
	assert.Contains(t, failed, "local problems")
	c.Values = []float64{c.Values[1]}
	_, failed = verdicts(t.Context(), opaqueDictionary{flawed{}}, c)
	assert.Contains(t, failed, "oraga", "a wrong answer")
}

func Example() {
	failures := 0
	for _, outcome := range conformance.Check(context.Background(), rank1.Dictionary{}) {
		if outcome.Err != nil {
			fmt.Println(outcome)
			failures++
		}
	}
	fmt.Println(failures, "failures")
	// Output: 0 failures
}
