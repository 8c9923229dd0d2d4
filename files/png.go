package files

import (
	"bytes"
	"fmt"
	"image/color"
	"image/png"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/memory"
)

const pngSignature = "\x89PNG\r\n\x1a\n"

// png reads a picture's grey levels.
func (in *input) png() (m core.Matrix, err error) {
	data, err := in.readAll()
	if err != nil {
		return m, err
	}
	const damaged = "the PNG file is truncated or damaged"
	size, err := png.DecodeConfig(bytes.NewReader(data))
	if err != nil {
		return m, fmt.Errorf("%s: %w", damaged, err)
	}
	if size.Width > maxGridCells/size.Height {
		return m, fmt.Errorf("the size of %d × %d pixels is past the limit of %d; scale the picture down", size.Width, size.Height, maxGridCells)
	}
	// The decoder allocates on the header's word, so hold that against the best that deflate can do.
	const bestRatio, depthAt, colourTypeAt = 1032, 24, 25
	channels := max(1, map[byte]int{2: 3, 4: 2, 6: 4}[data[colourTypeAt]])
	if size.Width*size.Height*channels*int(data[depthAt])/8 > bestRatio*len(data) {
		return m, fmt.Errorf("%s: %d bytes cannot hold %d × %d pixels", damaged, len(data), size.Width, size.Height)
	}

	// The decoder widens a pixel to four channels at most, and the result has a float64 for it.
	pixelBytes := 4*max(1, int(data[depthAt])/8) + numberBytes
	if err := memory.Require(float64(size.Width*size.Height*pixelBytes), "the picture"); err != nil {
		return m, err
	}

	picture, err := png.Decode(&meteredReader{ctx: in.ctx, source: bytes.NewReader(data)})
	if err != nil {
		return m, fmt.Errorf("%s: %w", damaged, err)
	}
	m = core.NewMatrix(size.Height, size.Width)
	for i := range m.Rows {
		for j := range m.Cols {
			m.Set(i, j, greyLevel(picture.At(j, i)))
		}
		if err := in.ctx.Err(); err != nil {
			return core.Matrix{}, err
		}
	}
	return m, nil
}

// greyLevel is the luma of ITU-R BT.601, over white. It is worked out in integers, so that a grey has the same level
// in every type of picture.
func greyLevel(c color.Color) float64 {
	const full = 0xffff
	var r, g, b, alpha uint32
	switch c := c.(type) {
	case color.NRGBA:
		r, g, b, alpha = 0x101*uint32(c.R), 0x101*uint32(c.G), 0x101*uint32(c.B), 0x101*uint32(c.A)
	case color.NRGBA64:
		r, g, b, alpha = uint32(c.R), uint32(c.G), uint32(c.B), uint32(c.A)
	default: // the decoder's other types are opaque
		r, g, b, alpha = c.RGBA()
	}
	luma := uint64(299*r + 587*g + 114*b)
	return float64(luma*uint64(alpha)+1000*full*uint64(full-alpha)) / (1000 * full * full)
}
