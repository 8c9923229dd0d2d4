// Package sparse factors large sparse symmetric matrices, and counts their negative eigenvalues.
//
// It is the multifrontal method (Duff and Reid, 1983) in the order of a nested dissection (George, 1973). Each separator is
// one dense front, so nearly all the work is in matrix products. For N unknowns on a mesh that takes O(N^1.5) operations in
// two dimensions, and O(N²) in three.
//
// The factorisation is LDLᵀ, stored as UᵀSU with U upper triangular and S = diag(±1). By Sylvester's law of inertia, the matrix
// has as many negative eigenvalues as S. There is no pivoting, as in the Sturm check of structural codes: a definite matrix needs
// none, and for an indefinite one [Analysis.Inertia] reports the growth, so that the caller can move its shift.
//
//	graph.go        graphs, and how one is cut in two
//	dissection.go   the order of elimination for a product of graphs, and its cost
//	analysis.go     the symbolic factorisation
//	factor.go       the numerical one
//	solve.go        substitution
//
// The digits do not depend on the number of threads.
package sparse
