// Package workspace holds the solver's one budget of memory, and the storage that it keeps from step to step.
package workspace

import "github.com/sepalfem/sepal/internal/memory"

// Budget is the memory that one solve may take, in bytes. Every part of the solver that chooses a rank, a format or a
// method by memory asks it.
type Budget struct {
	// Factor is for the factorisation of one local problem.
	Factor float64
	// Vectors is for the vectors of one local problem, and for the environments of one sweep.
	Vectors float64
}

const (
	// ceiling is the budget on a large machine. A step that fills it takes minutes, so more would buy little; and below it,
	// the digits of a result do not depend on the machine's memory.
	ceiling = 10 << 30
	// processShare is the solve's part of a smaller machine. The rest is for the operators, the results and the garbage.
	processShare = 0.7
	// factorShare is the factorisation's part. It grows with the square of the rank, and the vectors only with the rank.
	factorShare = 0.6
)

// Of divides a total.
func Of(total float64) Budget {
	return Budget{Factor: factorShare * total, Vectors: (1 - factorShare) * total}
}

// Available returns the budget of a solve in this process.
func Available() Budget { return Of(min(ceiling, processShare*memory.Limit())) }

// Numbers returns how many floating-point numbers the vectors may hold.
func (b Budget) Numbers() float64 { return b.Vectors / 8 }
