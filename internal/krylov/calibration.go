package krylov

import "slices"

// An iteration sees only its preconditioned residual rᵀP⁻¹r, which understates the error of the value wherever the
// preconditioner P is too stiff. The value's own fall over later steps is a lower bound on that error (Hestenes and
// Stiefel, 1952), so the fall per unit of residual removed measures the ratio between the two.

const (
	// window is the fall of the residual over which a ratio is measured: enough that the difference of two residuals is not
	// noise, and little enough that it reflects the slow modes which are left at the end.
	window = 4
	// significant is the part of the tolerance below which a fall is taken for rounding, and measures nothing.
	significant = 0.01
	// A ratio is carried to the next problem of a sequence, since a short iteration may not reach the slow modes. It is
	// multiplied by forgetting each time, so that one hard problem does not slow down all that follow.
	forgetting = 0.5
	// mostRatio stops a fall to another eigenvalue, which no residual foretells, from passing for a slow mode.
	mostRatio = 1e4
)

// Calibration turns preconditioned residuals into errors, over a sequence of similar problems. The zero value trusts the
// preconditioner until a fall shows otherwise.
type Calibration struct {
	// Least is a ratio known beforehand, for modes that are too slow for the iteration to see.
	Least float64

	carried float64
	records [][]record // of the present problem, for each value
	ratios  []float64
}

type record struct{ value, residual float64 }

// begin starts on the next problem.
func (c *Calibration) begin(count int) {
	c.carried = max(forgetting*c.carried, slices.Max(append(c.ratios, 1)))
	c.records, c.ratios = make([][]record, count), make([]float64, count)
}

// error records a step of value i, and returns how far it still lies above its limit.
func (c *Calibration) error(i int, value, residual, tolerance float64) float64 {
	for k, past := range slices.Backward(c.records[i]) {
		if past.residual < window*residual && k > 0 {
			continue
		}
		if fall := past.value - value; fall > significant*tolerance {
			c.ratios[i] = min(fall/(past.residual-min(residual, past.residual/window)), mostRatio)
		}
		break
	}
	c.records[i] = append(c.records[i], record{value, residual})
	return max(c.Least, c.carried, c.ratios[i]) * residual
}
