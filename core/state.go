package core

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
)

// State is what a run needs to go on from where it stopped, as plain values that can be stored.
//
// Under the pure and the orthogonal update, Vectors are all the atoms in order, and the run goes on to the same digits as if
// it had not stopped. For each pair so far, Numbers has an entry in "atoms" (its number of atoms), "terms" (its number of
// steps) and "errors". It has an entry in "coefficients" for each atom, and in "trail" (the value) for each step; "random" is
// the generator's bytes.
//
// Under the joint update, Vectors are the present vectors, guards included. Numbers may have an entry for each in
// "joint_errors", "joint_rounding" and "joint_steps", and for each of those last steps one in "joint_trail".
type State struct {
	Vectors []Vector
	Numbers map[string][]float64
}

var errBadState = errors.New("the saved state is damaged, or is of another method")

func (g *greedy) state(context.Context) (*State, error) {
	numbers := map[string][]float64{}
	add := func(coefficients, trail []float64, e estimate) {
		numbers["atoms"] = append(numbers["atoms"], float64(len(coefficients)))
		numbers["terms"] = append(numbers["terms"], float64(len(trail)))
		numbers["errors"] = append(numbers["errors"], e.error)
		numbers["coefficients"] = append(numbers["coefficients"], coefficients...)
		numbers["trail"] = append(numbers["trail"], trail...)
	}
	for i, p := range g.earlier {
		add(p.coefficients, p.trail, g.found[i])
	}
	if len(g.trail) > 0 {
		add(g.span.coefficients, g.trail, g.now)
	}
	bytes, err := g.mark.MarshalBinary()
	for part := range slices.Chunk(bytes, 4) {
		numbers["random"] = append(numbers["random"], float64(binary.BigEndian.Uint32(part)))
	}
	return &State{Vectors: g.atoms[:len(numbers["coefficients"]):len(numbers["coefficients"])], Numbers: numbers}, err
}

// resume appends the saved atoms again. The next step only looks for the next atom, as the one that was saved then did.
func (g *greedy) resume(ctx context.Context, s *State) error {
	counts, terms, errs := s.Numbers["atoms"], s.Numbers["terms"], s.Numbers["errors"]
	atoms, coefficients, trail := s.Vectors, s.Numbers["coefficients"], s.Numbers["trail"]
	var bytes []byte
	for _, word := range s.Numbers["random"] {
		bytes = binary.BigEndian.AppendUint32(bytes, uint32(word))
	}
	if len(counts) < 1 || len(counts) > g.Count || len(terms) != len(counts) || len(errs) != len(counts) || len(atoms) != len(coefficients) ||
		!linalg.Finite(coefficients) || !linalg.Finite(trail) || slices.ContainsFunc(errs, math.IsNaN) || g.random.UnmarshalBinary(bytes) != nil {
		return errBadState
	}
	for pair, count := range counts {
		if !(count >= 1 && count <= float64(len(atoms)) && terms[pair] >= 1 && terms[pair] <= float64(len(trail))) {
			return errBadState
		}
		if pair > 0 {
			g.nextPair()
		}
		n, steps := int(count), int(terms[pair])
		for _, z := range atoms[:n] {
			if _, err := g.append(ctx, z); err != nil {
				return err
			}
		}
		e, ok := g.span.measure(slices.Clone(coefficients[:n]))
		if !ok {
			return errBadState
		}
		g.span.coefficients, g.trail = slices.Clone(coefficients[:n]), slices.Clone(trail[:steps])
		// The value differs from the saved one only by rounding, unless the operator is now compressed differently.
		if shift := e.value - g.trail[steps-1]; math.Abs(shift) > e.rounding {
			for k := range g.trail {
				g.trail[k] += shift
			}
		}
		g.now = estimate{g.trail[steps-1], max(errs[pair], e.rounding), e.rounding}
		atoms, coefficients, trail = atoms[n:], coefficients[n:], trail[steps:]
	}
	g.mark, g.resumed = *g.random, true
	return nil
}
