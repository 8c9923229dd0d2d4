//go:build !purego

package linalg

var neonKernel = &kernel{"neon", neon, 12}

// supported lists the assembly kernels. Every arm64 processor has NEON.
func supported() []*kernel { return []*kernel{neonKernel} }

func (kn *kernel) tiles(p *product, strip int) {
	if kn.set != neon {
		tilesPortable(p, kn.width, strip)
		return
	}

	// Whole groups of four columns. A tile that lacks rows reads its last one again, and does not store it.
	const height, group = 4, 4
	for i := 0; i < p.m; i += height {
		var rows [height]*float64
		for r := range rows {
			rows[r] = &p.a.data[min(i+r, p.m-1)*p.a.row]
		}
		for j, start := 0, 0; j+group <= p.n; j, start = j+kn.width, start+strip {
			width := min(kn.width, p.n-j) / group * group
			tileNEON(min(height, p.m-i), width, p.k, p.alpha, &rows, p.a.col, &p.b.data[start], p.b.row, p.beta, &p.c.data[i*p.c.row+j], p.c.row)
		}
	}

	if j := p.n / group * group; j < p.n {
		rest := *p
		rest.n, rest.b.data, rest.c = p.n-j, p.b.data[j/kn.width*strip+j%kn.width:], p.c.from(0, j)
		tilesPortable(&rest, kn.width, strip)
	}
}

// tileNEON sets c = alpha·a·b + beta·c on a tile of up to 4 rows, and of 4, 8 or 12 columns. With beta = 0 it does not read c.
//
//go:noescape
func tileNEON(height, width, depth int, alpha float64, a *[4]*float64, aStep int, b *float64, bStep int, beta float64, c *float64, cStep int)
