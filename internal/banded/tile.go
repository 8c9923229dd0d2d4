package banded

// These are the portable kernels. Widths are at most panelWidth. They, depths and heights
// are multiples of 4, except in copyTile.

//go:generate go run -C ../../tools ./skyline -out ../internal/banded/kernels_amd64.s -stubs ../internal/banded/kernels_amd64.go -pkg banded

// updateTileGo computes C −= Aᵀ·B, where A is depth×4, B is depth×width and C is
// 4×width, at offsets a, b and c of data; B and C share a stride. With divide
// set it then computes C = D⁻ᵀ·C, where D is the factored diagonal tile just below A.
func updateTileGo(data []float64, a, strideA, b, c, stride, depth, width int, divide bool) {
	for j := 0; j < width; j += 2 {
		var s0, s1, s2, s3, t0, t1, t2, t3 float64
		for k := range depth {
			u, v := (*[stripWidth]float64)(data[a+k*strideA:]), (*[2]float64)(data[b+k*stride+j:])
			s0, s1, s2, s3 = s0+u[0]*v[0], s1+u[1]*v[0], s2+u[2]*v[0], s3+u[3]*v[0]
			t0, t1, t2, t3 = t0+u[0]*v[1], t1+u[1]*v[1], t2+u[2]*v[1], t3+u[3]*v[1]
		}
		for k, sums := range [2][stripWidth]float64{{s0, s1, s2, s3}, {t0, t1, t2, t3}} {
			column := data[c+j+k:]
			for i, sum := range sums {
				sums[i] = column[i*stride] - sum
			}
			if divide {
				forwardTile(&sums, data[a+depth*strideA:], strideA)
			}
			for i, value := range sums {
				column[i*stride] = value
			}
		}
	}
}

// subtractRowsGo computes y −= Aᵀ·x.
func subtractRowsGo(y, a []float64, stride int, x []float64) {
	for j := 0; j < len(y); j += stripWidth {
		var s0, s1, s2, s3 float64
		for i, weight := range x {
			u := (*[stripWidth]float64)(a[i*stride+j:])
			s0, s1, s2, s3 = s0+u[0]*weight, s1+u[1]*weight, s2+u[2]*weight, s3+u[3]*weight
		}
		y[j], y[j+1], y[j+2], y[j+3] = y[j]-s0, y[j+1]-s1, y[j+2]-s2, y[j+3]-s3
	}
}

// subtractDotsGo computes y −= A·x.
func subtractDotsGo(y, a []float64, stride int, x []float64) {
	for i := len(y) - 1; i >= 0; i-- {
		sum := 0.0
		for j, u := range a[i*stride:][:len(x)] {
			sum += u * x[j]
		}
		y[i] -= sum
	}
}

// copyTileGo copies a height×width matrix.
func copyTileGo(dst []float64, dstStride int, src []float64, srcStride, height, width int) {
	for i := range height {
		copy(dst[i*dstStride:][:width], src[i*srcStride:])
	}
}
