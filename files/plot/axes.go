package plot

import (
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	sans     = font.Font{Typeface: "Liberation", Variant: "Sans"}
	thinLine = draw.LineStyle{Color: color.Black, Width: pixel}
)

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: color.Black, Font: font.From(sans, size), Handler: text.Plain{Fonts: font.DefaultCache}}
}

// printable replaces what no format can hold: control characters other than line breaks, and invalid UTF-8.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && unicode.IsControl(r) || r == 0xfffe || r == 0xffff {
			return ' '
		}
		return r
	}, s)
}

// missingGlyphs returns the first few characters of the texts that the font lacks.
func missingGlyphs(texts []string) string {
	face := font.DefaultCache.Lookup(sans, 10).Face
	var missing []rune
	for _, r := range printable(strings.Join(texts, "")) {
		if glyph, _ := face.GlyphIndex(nil, r); glyph == 0 && r != '\n' && len(missing) < 10 && !slices.Contains(missing, r) {
			missing = append(missing, r)
		}
	}
	return string(missing)
}

// newFrame returns the title and the axes.
func (o *Options) newFrame(title string) *gonum.Plot {
	p := gonum.New()
	p.BackgroundColor = nil
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = printable(title), printable(o.XLabel), printable(o.YLabel)
	p.Title.TextStyle.Font, p.Title.Padding = font.From(sans, 12), 8
	for _, axis := range []*gonum.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = font.From(sans, 11), font.From(sans, 10)
		axis.Padding, axis.Label.Padding, axis.Tick.Length = 0, 4, 4
	}
	return p
}

func fitTitle(p *gonum.Plot, room vg.Length) { fitText(&p.Title.TextStyle, p.Title.Text, room) }

// fitText shrinks a style in which the words are wider than their room.
func fitText(style *text.Style, words string, room vg.Length) {
	if width := style.Width(words); width > room && room > 0 {
		style.Font.Size *= room / width
	}
}

func roomy(c draw.Canvas) bool { return c.Size().X >= 30*pixel && c.Size().Y >= 30*pixel }

func outline(c draw.Canvas, r vg.Rectangle) {
	c.SetLineStyle(thinLine)
	c.Stroke(r.Path())
}

// indistinct reports whether an interval is too short to be divided.
func indistinct(low, high float64) bool {
	return high-low <= max(1e-12*max(math.Abs(low), math.Abs(high)), 1/largest)
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is not below a step.
func roundStep(step float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(step)))
	for _, m := range []float64{1, 2, 5} {
		if m*unit >= step*(1-1e-9) {
			return m * unit
		}
	}
	return 10 * unit
}

// label writes a multiple of a step, without the digits that rounding added.
func label(value, step float64) string {
	if math.Abs(value) < step*1e-6 {
		return "0"
	}
	digits := min(max(int(math.Floor(math.Log10(math.Abs(value)))-math.Floor(math.Log10(step)))+2, 5), 15)
	written := strconv.FormatFloat(value, 'g', digits, 64)
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e−", "-", "−").Replace(written)
}

// powerLabel writes 10 to an exponent, which is a multiple of a step.
func powerLabel(exponent, step float64) string {
	if step >= 1 && math.Abs(exponent) > 0.5 {
		return "1e" + label(exponent, 1)
	}
	digits := 3 + max(0, int(-math.Log10(step)))
	value, _ := strconv.ParseFloat(strconv.FormatFloat(math.Pow(10, exponent), 'g', digits, 64), 64)
	return label(value, value*math.Pow(10, float64(2-digits)))
}

// multiples marks the multiples of a step in an interval.
func multiples(low, high, step float64, write func(value, step float64) string) (ticks []gonum.Tick) {
	for k := math.Ceil(low/step - 1e-9); k <= high/step+1e-9; k++ {
		ticks = append(ticks, gonum.Tick{Value: max(low, min(k*step, high)), Label: write(k*step, step)})
	}
	return ticks
}

// setAxis gives an axis its ends and at most about count ticks, no closer than finest.
// On a log scale the axis runs over exponents.
func setAxis(axis *gonum.Axis, low, high float64, count int, finest float64, log bool) {
	axis.Min, axis.Max = low, high
	parts := float64(max(count, 2))
	var ticks []gonum.Tick
	switch step := max(roundStep((high-low)/parts), finest); {
	case !log:
		ticks = multiples(low, high, step, label)
	case high-low >= 2:
		ticks = multiples(low, high, max(step, 1), powerLabel)
	case high-low >= 0.8:
		for decade := math.Floor(low); decade <= high; decade++ {
			for _, m := range []float64{1, 2, 5} {
				if at := decade + math.Log10(m); at >= low && at <= high {
					ticks = append(ticks, gonum.Tick{Value: at, Label: powerLabel(at, 0.3)})
				}
			}
		}
	default:
		from, to := math.Pow(10, low), math.Pow(10, high)
		if indistinct(from, to) {
			break
		}
		ticks = multiples(from, to, roundStep((to-from)/parts), label)
		for i := range ticks {
			ticks[i].Value = math.Log10(ticks[i].Value)
		}
	}
	axis.Tick.Marker = gonum.ConstantTicks(ticks)
}
