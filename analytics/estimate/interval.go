package estimate

import "math"

// z is the normal distribution's quantile for 97.5%.
const z = 1.959963984540054

// interval scales up the triangles of a sample, of which sharing ordered pairs
// have an edge in common.
//
// Their number t has a variance that t·(1−q³) + sharing·(1−q) estimates without
// bias. A sample that has too few triangles also shows too little variance. So, as
// in Wilson's interval, the variance is taken to be proportional to the mean, and
// the interval holds each mean from which t is within z deviations. With no
// triangle that still reaches up to about 3.84/q³.
func interval(triangles uint64, sharing, q float64) (estimate, low, high uint64) {
	if q == 1 {
		return triangles, triangles, triangles
	}
	// The conversions forbid fused operations, which some processors round differently.
	t, survival := float64(triangles), float64(q*q*q)
	dispersion := 1 - survival + sharing*(1-q)/max(t, 1)
	shift := float64(z * z / 2 * dispersion)
	radius := math.Sqrt(shift * (2*t + shift))
	scale := func(x float64, round func(float64) float64) uint64 {
		if x <= 0 {
			return 0 // even if survival is too small for a float64
		}
		x = round(x / survival)
		if x < 1<<64 {
			return uint64(x)
		}
		return math.MaxUint64
	}
	// The triangles of the sample are certain.
	return scale(t, math.Round), max(triangles, scale(t+shift-radius, math.Floor)), scale(t+shift+radius, math.Ceil)
}
