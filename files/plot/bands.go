package plot

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Colour maps, by equally spaced stops: viridis, whose lightness rises evenly, and blue through white to red.
var (
	perceptual = []uint32{0x440154, 0x482878, 0x3e4989, 0x31688e, 0x26828e, 0x1f9e89, 0x35b779, 0x6ece58, 0xb5de2b, 0xfde725}
	diverging  = []uint32{0x24549e, 0x7fadd6, 0xf6f5f3, 0xee9677, 0xad1f2d}
)

func rgb(code uint32) color.RGBA {
	return color.RGBA{uint8(code >> 16), uint8(code >> 8), uint8(code), 255}
}

// shade returns the colour a share t of the way along a map.
func shade(stops []uint32, t float64) color.RGBA {
	t = max(0, min(t, 1)) * float64(len(stops)-1)
	i := min(int(t), len(stops)-2)
	a, b := rgb(stops[i]), rgb(stops[i+1])
	mix := func(a, b uint8) uint8 { return uint8(math.Round(float64(a) + (t-float64(i))*(float64(b)-float64(a)))) }
	return color.RGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 255}
}

// bands divides a field's values among colours.
type bands struct {
	colours []color.RGBA
	cuts    []float64 // where each colour but the first begins
	// labels has an entry for each edge of a band or, if the field takes only a few values, for each band.
	labels []string
}

// newBands chooses the bands, and puts the values on their scale. Among signed fields, one takes their colours.
func (o *Options) newBands(values []float64, amongSigned bool) (bands, error) {
	low, high := slices.Min(values), slices.Max(values)
	noise := 1e-12 * max(-low, high)
	if o.Log {
		if low < -noise {
			return bands{}, fmt.Errorf("the field falls to %g, and a log scale cannot show a negative number; draw its square", low)
		}
		if high <= 0 {
			return bands{}, errors.New("the field is zero, which a log scale cannot show")
		}
	} else if few := fewValues(values, noise); few != nil && !o.limited() && (o.Resolution == 0 || len(values) > 10*len(few)) {
		return classes(few), nil
	}
	least := low
	if o.Log {
		// Near its zeros a field passes through many decades in no room at all, so the lowest 1% share a band.
		positive := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v <= 0 })
		slices.Sort(positive)
		if low = max(positive[len(positive)/100], 1e-16*high); least <= 0 {
			least, low = 0, min(low, high/10)
		}
	}
	for i, v := range values {
		if o.Log {
			values[i] = math.Log10(max(v, math.SmallestNonzeroFloat64))
		} else if math.Abs(v) <= noise {
			values[i] = 0 // Rounding must not draw isolines of its own.
		}
	}
	from, to := o.scaled(low), o.scaled(high)
	if o.limited() {
		from, to = o.scaled(o.Limits[0]), o.scaled(o.Limits[1])
	}
	if indistinct(from, to) {
		return classes([]float64{high}), nil
	}
	step, write := roundStep((to-from)/float64(cmp.Or(o.Levels, 12))/1.5), label
	if o.Log {
		if write = powerLabel; to-from > 4 {
			step = max(step, 1)
		}
	}
	first, last := math.Floor(from/step+1e-6), math.Ceil(to/step-1e-6)
	paint := palette((first+0.5)*step, (last-0.5)*step, !o.Log && (amongSigned || signed(from, to)))
	var b bands
	for k := first; k <= last; k++ {
		b.labels = append(b.labels, write(k*step, step))
		if k < last {
			b.colours = append(b.colours, paint((k+0.5)*step))
		}
		if k > first && k < last {
			b.cuts = append(b.cuts, k*step)
		}
	}
	if o.scaled(least) < (first-1e-6)*step {
		b.labels[0] = "≤ " + b.labels[0]
	}
	if o.scaled(high) > (last+1e-6)*step {
		b.labels[len(b.labels)-1] = "≥ " + b.labels[len(b.labels)-1]
	}
	return b, nil
}

// signed reports whether both signs matter: a slight undershoot does not make a field signed.
func signed(low, high float64) bool { return min(-low, high) > 0.02*max(-low, high) }

// palette maps an interval to colours. For a signed field, zero is white.
func palette(low, high float64, signed bool) func(float64) color.RGBA {
	return func(v float64) color.RGBA {
		switch {
		case signed:
			return shade(diverging, 0.5+0.5*v/max(-low, high))
		case low >= high:
			return shade(perceptual, 0.5)
		}
		return shade(perceptual, (v-low)/(high-low))
	}
}

// fewValues returns the distinct values in order, or nil if there are more than a colour bar can name.
func fewValues(values []float64, noise float64) (few []float64) {
	for _, v := range values {
		if math.Abs(v) <= noise {
			v = 0
		}
		if !slices.ContainsFunc(few, func(w float64) bool { return math.Abs(v-w) <= noise }) {
			if few = append(few, v); len(few) > 10 {
				return nil
			}
		}
	}
	slices.Sort(few)
	return few
}

// classes gives each of a few values a colour of its own, as far from the others as can be.
func classes(few []float64) (b bands) {
	last := len(few) - 1
	paint, step := palette(0, float64(last), false), math.Inf(1)
	for i := range last {
		b.cuts, step = append(b.cuts, (few[i]+few[i+1])/2), min(step, few[i+1]-few[i])
	}
	for i, v := range few {
		colour := paint(float64(i))
		if signed(few[0], few[last]) {
			colour = palette(few[0], few[last], true)(v)
		}
		b.colours, b.labels = append(b.colours, colour), append(b.labels, label(v, min(step, cmp.Or(math.Abs(v), 1))))
	}
	return b
}

const barWidth, barGap = 16 * pixel, 5 * pixel

// width is that of the colour bar with its labels.
func (b bands) width() (width vg.Length) {
	for _, text := range b.labels {
		width = max(width, textStyle(10).Width(text))
	}
	return margin + barWidth + barGap + width
}

// drawBar draws the colour bar, from a lower left corner.
func (b bands) drawBar(c draw.Canvas, corner vg.Point, height vg.Length) {
	pitch, right := height/vg.Length(len(b.colours)), corner.X+barWidth
	bar := vg.Rectangle{Min: corner, Max: vg.Point{X: right, Y: corner.Y + height}}
	for i, colour := range b.colours {
		c.SetColor(colour)
		c.Fill(vg.Rectangle{Min: corner.Add(vg.Point{Y: vg.Length(i) * pitch}), Max: bar.Max}.Path())
	}
	outline(c, bar)
	style := textStyle(10)
	style.YAlign = draw.YCenter
	if len(b.labels) == len(b.colours) {
		corner.Y += pitch / 2
	}
	every, zero := int(math.Ceil(float64(13/pitch))), max(slices.Index(b.labels, "0"), 0)
	last := len(b.labels) - 1
	for i, text := range b.labels {
		// An end that says the values go past it is always shown, and its neighbours make room.
		shown := (i-zero)%every == 0
		if i < every && strings.HasPrefix(b.labels[0], "≤") || i > last-every && strings.HasPrefix(b.labels[last], "≥") {
			shown = i == 0 || i == last
		}
		if y := corner.Y + vg.Length(i)*pitch; shown {
			c.StrokeLine2(thinLine, right, y, right+barGap/2, y)
			c.FillText(style, vg.Point{X: right + barGap, Y: y + 1.5}, text)
		}
	}
}
