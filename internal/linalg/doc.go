// Package linalg holds the dense and sparse kernels that the solvers spend their
// time in: assembly for AVX2/FMA and AVX-512, chosen at run time; a matrix
// product for NEON; and portable Go elsewhere or under the build tag purego.
//
// Matrices are row-major. An output must not overlap an input unless the
// function says so. Shapes that do not match are a bug in the caller, and panic
// before any memory outside the operands is touched. Digits depend on the
// shapes, the strides and the processor, never on the number of threads.
package linalg

//go:generate go run -C ../../tools ./kernels -pkg linalg -out ../internal/linalg/kernels_amd64.s -stubs ../internal/linalg/kernels_amd64.go
