package plot

import (
	"context"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// contours draws a panel, with room for its colour bar. Each colour is painted over the one
// before, on all the region where the field reaches it, so there are no seams.
func (o *Options) contours(ctx context.Context, page draw.Canvas, p *panel, barRoom vg.Length) error {
	if !o.HideLegend {
		page.Max.X -= barRoom
	}
	data, err := o.drawFrame(page, p)
	if err != nil {
		return err
	}

	data.SetColor(p.bands.colours[0])
	data.Fill(data.Rectangle.Path())
	for i, cut := range p.bands.cuts {
		if err := ctx.Err(); err != nil {
			return err
		}
		region := p.relief.above(cut, data.Rectangle)
		if len(region) == 0 {
			continue
		}
		data.SetColor(p.bands.colours[i+1])
		data.Fill(region)
		if !o.HideIsolines && !p.relief.stepped {
			data.SetLineStyle(draw.LineStyle{Color: color.Gray{40}, Width: 0.45})
			data.Stroke(region)
		}
	}
	outline(data, data.Rectangle)

	if !o.HideLegend {
		tall := max(data.Size().Y, min(100*pixel, page.Size().Y))
		bottom := max(page.Min.Y, min(data.Center().Y-tall/2, page.Max.Y-tall))
		p.bands.drawBar(data, vg.Point{X: data.Max.X + margin*1.4, Y: bottom}, tall)
	}
	return nil
}

// drawFrame draws the title and axes amid the page, and returns the rectangle of the domain.
func (o *Options) drawFrame(page draw.Canvas, p *panel) (draw.Canvas, error) {
	xs, ys, aspect := p.x.Points, p.y.Points, p.aspect
	frame, area := o.newFrame(p.title), page
	fitTitle(frame, page.Size().X)
	// The ticks depend on the room and the room on the ticks. The later rounds settle the aspect alone.
	size := page.Size()
	for round := range 6 {
		if round < 3 {
			setAxis(&frame.X, xs[0], xs[len(xs)-1], int(size.X/(45*pixel)), 0, false)
			setAxis(&frame.Y, ys[0], ys[len(ys)-1], int(size.Y/(45*pixel)), 0, false)
		}
		inner := frame.DataCanvas(area).Size()
		size = inner.Add(page.Size().Sub(area.Size()))
		if !roomy(page) || size.X < 30*pixel || size.Y < 30*pixel {
			return page, errCrowded
		}
		if !p.stretched {
			across := min(size.X, size.Y/vg.Length(aspect))
			size = vg.Point{X: across, Y: across * vg.Length(aspect)}
		}
		spare := inner.Sub(size).Scale(0.5)
		area = draw.Crop(area, spare.X, -spare.X, spare.Y, -spare.Y)
	}
	frame.Draw(area)
	return frame.DataCanvas(area), nil
}

// A relief is a field on an even grid, with x running fastest.
type relief struct {
	values  []float64
	nx, ny  int
	stepped bool // piecewise constant: it jumps between samples, and has no isolines
}

// isStepped reports whether most changes from one sample to the next come out of a plateau.
func (r relief) isStepped() bool {
	noise := 1e-12 * max(-slices.Min(r.values), slices.Max(r.values))
	changes, jumps := 0, 0
	for _, stride := range []int{1, r.nx} {
		for i := 2 * stride; i < len(r.values); i++ {
			if (stride > 1 || i%r.nx > 1) && math.Abs(r.values[i]-r.values[i-stride]) > noise {
				if changes++; math.Abs(r.values[i-stride]-r.values[i-2*stride]) <= noise {
					jumps++
				}
			}
		}
	}
	return 2*jumps > changes
}

// above returns the boundary of the region where the field exceeds a level, by marching squares.
// A ring of low samples, placed on the border itself, closes every loop. The region lies
// to the left of each loop, so holes stay empty under either rule of filling.
func (r relief) above(level float64, box vg.Rectangle) (region vg.Path) {
	type node struct{ i, j int }
	value := func(n node) float64 {
		if n.i < 0 || n.j < 0 || n.i >= r.nx || n.j >= r.ny {
			return math.Inf(-1)
		}
		return r.values[n.j*r.nx+n.i]
	}
	crossing := func(in, out node) vg.Point {
		t := (value(in) - level) / (value(in) - value(out))
		if r.stepped && !math.IsInf(value(out), 0) {
			t = 0.5
		}
		u, v := float64(in.i)+t*float64(out.i-in.i), float64(in.j)+t*float64(out.j-in.j)
		return box.Min.Add(vg.Point{X: box.Size().X * vg.Length(u/float64(r.nx-1)), Y: box.Size().Y * vg.Length(v/float64(r.ny-1))})
	}
	// Every loop passes some sample inside with its left neighbour outside.
	passed := make([]bool, len(r.values))
	for k, v := range r.values {
		if v <= level || passed[k] || k%r.nx > 0 && r.values[k-1] > level {
			continue
		}
		var loop []vg.Point
		in, out := node{k % r.nx, k / r.nx}, node{k%r.nx - 1, k / r.nx}
		for {
			loop = append(loop, crossing(in, out))
			if at := in.j*r.nx + in.i; out.i < in.i {
				if passed[at] {
					break
				}
				passed[at] = true
			}
			di, dj := in.j-out.j, out.i-in.i
			switch left, right := (node{in.i + di, in.j + dj}), (node{out.i + di, out.j + dj}); {
			case value(left) <= level:
				out = left
			case value(right) <= level:
				in, out = left, right
			default:
				in = right
			}
		}
		loop = simplify(loop)
		region.Move(loop[0])
		for _, p := range loop[1:] {
			region.Line(p)
		}
		region.Close()
	}
	return region
}
