// Package layers has no code. Its tests hold the shape of the module: which package
// may import which, and what a public one must and must not show.
package layers
