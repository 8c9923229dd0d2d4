package core

import "context"

// JointExpansion is an expansion that offers the joint update, in which the atoms already chosen are solved for again
// with the new ones.
type JointExpansion interface {
	Expansion
	// Join starts a joint search, independent of any other and of the expansion's atoms. It returns a nil search if it
	// offers none for this problem.
	Join(ctx context.Context, settings JointSettings) (JointSearch, error)
}

// JointSettings describe a joint search.
type JointSettings struct {
	// Count is the number of pairs to begin with. The search takes fewer if the space has no more.
	Count int
	// Guards says how many of them are not wanted, and only watch for a state that may yet fall below the others.
	Guards int
	// MaxRank is the highest rank to keep; 0 leaves it to memory. Steps may work a little above it.
	MaxRank int
	// Headroom is how much more than MaxRank the steps may keep, until Trim.
	Headroom int
	// Survey asks for a search for starts: to begin from the wells of the operator too, if it has a way to find them.
	Survey bool
	// Start holds any number of vectors whose span the search begins from, beside random directions.
	Start []Vector
	Seed  uint64
	// Tolerances are those of the first step, if the start is accurate already and should be kept whole.
	Tolerances []float64
}

// JointSearch holds the lowest few vectors of a problem in one low-rank format. If a call fails, Vectors must still give
// those of the last call that did not.
type JointSearch interface {
	// Step drops what is worth far less than the tolerances, adds new atoms, and solves for everything together. While the
	// new atoms are worth keeping, the rank should grow by a steady factor, since the loop extrapolates the values' trend.
	// There is one absolute tolerance for each pair to keep, the lowest first; at the first step there are none.
	Step(ctx context.Context, tolerances []float64) (Progress, error)
	// Trim cuts the rank to MaxRank, and further as long as each value rises by about its budget at most.
	Trim(ctx context.Context, budgets []float64) (Progress, error)
	// Vectors returns the vectors of the last progress; eigenvectors are orthonormal for B.
	Vectors(ctx context.Context) ([]Vector, error)
}

// Progress is the state of a joint search.
type Progress struct {
	// Values ascend. Lost is the truncation error of each in this step, with what its local solves have left, and Rounding is its rounding
	// level.
	Values, Lost, Rounding []float64
	Rank                   int
	// Complete is set if the whole space was searched, so that the values are exact but for Lost and Rounding.
	Complete bool
	// Capped is set if MaxRank or memory made the step drop something that the tolerances would have kept.
	Capped bool
	// Work is about how long the search has taken so far, in seconds of one core, by a model and not by a clock; 0 if unknown.
	Work float64
}
