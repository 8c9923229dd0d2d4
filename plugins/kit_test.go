package plugins_test

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/dictionaries/rank1"
	"github.com/sepalfem/sepal/dictionaries/tt"
	"github.com/sepalfem/sepal/dictionaries/tucker"
	"github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/plugins"
	"github.com/sepalfem/sepal/plugins/chain"
	"github.com/sepalfem/sepal/plugins/slater"
	"github.com/sepalfem/sepal/tensor"
)

// TestMain lets the test binary be a plugin, sound or not, or a host.
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == "serve" {
		serve(os.Args[2])
	}
	if len(os.Args) == 3 && os.Args[1] == "host" {
		host(os.Args[2])
	}
	if filepath.Base(os.Args[0]) == "sepal-plugin-kit" {
		serve("kit")
	}
	os.Exit(m.Run())
}

func serve(name string) {
	switch name {
	case "slater":
		plugins.Serve(slater.Plugin())
	case "chain":
		plugins.Serve(chain.Plugin())
	case "chatty":
		fmt.Println("hello from init")
	case "future":
		fmt.Fprintln(os.Stderr, "built next year")
		fmt.Println("1|99|unix|/nowhere|grpc|")
		time.Sleep(time.Hour)
	case "exposed":
		fmt.Fprintln(os.Stderr, "in the open")
		fmt.Println("1|1|unix|/nowhere/socket|grpc|")
		time.Sleep(time.Hour)
	case "stillborn":
		fmt.Fprintln(os.Stderr, "no licence file")
		os.Exit(3)
	case "sleepy":
		fmt.Fprintln(os.Stderr, "warming up")
		time.Sleep(time.Hour)
	}
	plugins.Serve(kit())
}

// host prints its plugin's process id during a solve, and then why the solve ended.
func host(fault string) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	client := testkit.Must(plugins.Open(ctx, "kit", config()))
	d := testkit.Must(client.Call(ctx, "faulty", plugins.Values{"fault": fault})).(core.Dictionary)
	result, err := solveFaulty(ctx, d, func() { fmt.Println(client.Pid()) })
	fmt.Println(result.Reason, len(result.Vectors), err)
	os.Exit(0)
}

func config() plugins.Config {
	c := plugins.Config{Command: []string{testkit.Must(os.Executable()), "serve"}, Path: []string{}}
	c.Bundled = []plugins.Plugin{kit(), slater.Plugin(), chain.Plugin()}
	for _, name := range []string{"chatty", "future", "exposed", "stillborn", "sleepy"} {
		c.Bundled = append(c.Bundled, plugins.Plugin{Name: name})
	}
	return c
}

func open(t testing.TB, name string, c plugins.Config) *plugins.Client {
	client, err := plugins.Open(t.Context(), name, c)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, client.Close()) })
	return client
}

// both opens a plugin in this process and in another.
func both(t testing.TB, name string) [2]*plugins.Client {
	return [2]*plugins.Client{open(t, name, plugins.Config{Bundled: config().Bundled}), open(t, name, config())}
}

func call[T any](t testing.TB, c *plugins.Client, function string, in plugins.Values) T {
	result, err := c.Call(t.Context(), function, in)
	require.NoError(t, err)
	return result.(T)
}

func kit() plugins.Plugin {
	var every []plugins.Parameter
	for _, kind := range []plugins.Kind{
		plugins.Number, plugins.Text, plugins.Boolean, plugins.Path, plugins.Numbers, plugins.Matrix, plugins.Basis, plugins.Curve, plugins.Surface,
	} {
		every = append(every, plugins.Parameter{Name: string(kind), Kind: kind, Optional: true})
	}
	text := func(name string) []plugins.Parameter { return []plugins.Parameter{{Name: name, Kind: plugins.Text}} }
	return plugins.Plugin{Name: "kit", Summary: "for tests", Functions: []plugins.Function{
		{Name: "dictionary", Arguments: text("name"), Call: func(_ context.Context, in plugins.Values) (any, error) {
			return map[string]any{"rank1": rank1.Dictionary{}, "tucker": tucker.Dictionary{}, "tt": tt.Dictionary{}}[in.Text("name")], nil
		}},
		{Name: "faulty", Arguments: text("fault"), Call: func(_ context.Context, in plugins.Values) (any, error) {
			fmt.Println("about to misbehave")
			return faulty(in.Text("fault")), nil
		}},
		{Name: "stdin", Call: func(context.Context, plugins.Values) (any, error) {
			read, err := io.ReadAll(os.Stdin)
			return len(read), err
		}},
		{Name: "read", Arguments: text("name"), Options: every, Call: func(_ context.Context, in plugins.Values) (any, error) {
			return []any{in.Number(in.Text("name"))}, nil
		}},
		{Name: "has", Arguments: text("name"), Options: every, Call: func(_ context.Context, in plugins.Values) (any, error) {
			return in.Has(in.Text("name")), nil
		}},
		{Name: "nan", Call: func(context.Context, plugins.Values) (any, error) { return []any{math.NaN()}, nil }},
		{Name: "echo", Options: append(every, plugins.Parameter{Name: "integer", Kind: plugins.Integer, Default: 7.0}), Call: echo},
	}}
}

func echo(_ context.Context, in plugins.Values) (any, error) {
	if b := in.Basis("basis"); b != nil {
		in["basis"] = []any{b.Points, b.Weights, b.Values, b.Slopes}
	}
	return in, nil
}

// faulty is the rank-1 dictionary, which goes wrong in the named way once it has three atoms.
type faulty string

func (f faulty) Expand(ctx context.Context, problem core.Problem) (core.Expansion, error) {
	e, err := rank1.Dictionary{}.Expand(ctx, problem)
	return &faultyExpansion{Expansion: e, fault: f}, err
}

// solveFaulty calls ready just before the step in which the fault shows.
func solveFaulty(ctx context.Context, d core.Dictionary, ready func()) (*sepal.Result, error) {
	return sepal.Eigen(ctx, testkit.Heisenberg(6), sepal.Options{
		Method: "oraga", Dictionary: d, MaxTerms: 6, OnStep: func(step sepal.Step, _ sepal.Current) error {
			if step.Terms == 2 && ready != nil {
				ready()
			}
			return nil
		},
	})
}

type faultyExpansion struct {
	core.Expansion
	fault faulty
	atoms int
}

func (e *faultyExpansion) is(fault faulty) bool { return e.fault == fault && e.atoms >= 3 }

func (e *faultyExpansion) Start(ctx context.Context, sums core.Matrix, attempt int, random *rand.Rand) (core.Atom, error) {
	switch {
	case e.is("panic"):
		panic("out of atoms")
	case e.is("crash"):
		go panic("lost in the background")
		time.Sleep(time.Hour)
	case e.is("exit"):
		os.Exit(0)
	case e.is("deadlock"):
		select {}
	case e.is("spin"):
		for time.Now().Year() > 0 {
		}
	case e.is("slow") && attempt == 0 && e.atoms == 3:
		for began := time.Now(); time.Since(began) < time.Second && ctx.Err() == nil; {
			time.Sleep(10 * time.Millisecond)
		}
	case e.is("indefinite"):
		return nil, fmt.Errorf("the mass is %w", core.ErrIndefinite)
	}
	atom, err := e.Expansion.Start(ctx, sums, attempt, random)
	return faultyAtom{atom, e}, err
}

func (e *faultyExpansion) Append(ctx context.Context, z core.Vector) (core.Couplings, error) {
	c, err := e.Expansion.Append(ctx, z)
	switch e.atoms++; {
	case e.is("NaN coupling"):
		c.A[0] = math.NaN()
	case e.is("short couplings"):
		c.B = c.B[1:]
	}
	return c, err
}

func (e *faultyExpansion) Sum(ctx context.Context, coefficients []float64) (core.Vector, error) {
	switch {
	case e.is("NaN sum"):
		coefficients[0] = math.NaN()
	case e.is("short sum"):
		return tensor.Product([]float64{1, 2})
	}
	return e.Expansion.Sum(ctx, coefficients)
}

type faultyAtom struct {
	core.Atom
	expansion *faultyExpansion
}

func (a faultyAtom) Local(ctx context.Context, slot int) (*core.Local, error) {
	local, err := a.Atom.Local(ctx, slot)
	switch {
	case err != nil:
	case a.expansion.is("NaN slot"):
		local.A.Data[0] = math.NaN()
	case a.expansion.is("short slot"):
		local.Current = local.Current[1:]
	case a.expansion.is("NaN pencil"):
		local.Pencil = nanPencil{local.Pencil}
	}
	return local, err
}

type nanPencil struct{ core.Pencil }

func (p nanPencil) Apply(ax, bx, x core.Matrix) {
	p.Pencil.Apply(ax, bx, x)
	for _, m := range []core.Matrix{ax, bx} {
		for i := range m.Rows {
			m.Set(i, 0, math.NaN())
		}
	}
}

func (p nanPencil) Solve(x core.Matrix) { x.Set(0, 0, math.NaN()) }
