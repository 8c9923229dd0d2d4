//go:build !amd64 || purego

package linalg

var hasAVX2 = false

func (*kernel) dots(p *product)             { dotsPortable(p) }
func (*kernel) copyStrip(dst, src Mat)      { Copy(dst, src) }
func (*kernel) transposeStrip(dst, src Mat) { Transpose(dst, src) }

// These are called only if hasAVX2.

const noAssembly = "linalg: this build has no assembly"

func spmmAssembly(float64, *CSR, *Mat, float64, *Mat) bool { panic(noAssembly) }
func dotAVX2(_, _ []float64) float64                       { panic(noAssembly) }
func sumZeroedAVX2([]float64) float64                      { panic(noAssembly) }
func axpyAVX2(_ float64, _, _ []float64)                   { panic(noAssembly) }
func scalAVX2(float64, []float64)                          { panic(noAssembly) }
func rotAVX2(_, _ []float64, _, _ float64)                 { panic(noAssembly) }
func hadamardAVX2(_, _, _ []float64)                       { panic(noAssembly) }
func addHadamardAVX2(_, _, _ []float64)                    { panic(noAssembly) }
