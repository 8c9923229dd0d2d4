package scripting

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/internal/suggest"
)

// synonyms gives, for some of the module's names, what SciPy, MATLAB, SLEPc or FEniCS would lead a user to write.
// They are in lower case, and no two names that are valid in the same place share one.
var synonyms = map[string]string{
	// Functions
	"eigen":     "eig eigs eigh eigsh eigenvalues modes",
	"solve":     "spsolve linsolve",
	"interval":  "mesh linspace grid",
	"space":     "functionspace",
	"identity":  "eye speye",
	"matrix":    "array",
	"log":       "ln",
	"write_vtk": "vtk",

	// Options
	"count":      "k n nev neig neigs num number nmodes modes",
	"mass":       "m b",
	"tol":        "rtol tolerance eps",
	"max_terms":  "maxiter maxit max_iter max_it iterations rank max_rank",
	"start":      "v0 x0 guess initial",
	"on_step":    "callback monitor",
	"ends":       "bc bcs boundary dirichlet",
	"components": "dim",

	// Members
	"d":        "dx dy dz diff deriv derivative",
	"at":       "eval evaluate get",
	"integral": "assemble integrate",
	"sizes":    "shape size",
	"t":        "transpose",
	"value":    "eigenvalue lambda energy",
	"values":   "eigenvalues",
	"vector":   "eigenvector mode solution u x",
	"vectors":  "eigenvectors modes",
}

const (
	byDerivatives = "write it with derivatives: ∇u·∇v is u:d(x) * v:d(x) + u:d(y) * v:d(y)"
	byIntegral    = "integrate with a space's method, as in V:integral(u * v)"
	byEnds        = `the ends belong to a basis, as in sp.p1(x, { ends = "fixed" }); a free end needs nothing`
	lowestOnly    = "the lowest eigenvalues are always the ones found, and count says how many"
)

// recipes has the way that works for what users look for, in lower case, and the module has under no name.
var recipes = map[string]string{
	"grad": byDerivatives, "gradient": byDerivatives, "nabla": byDerivatives, "inner": byDerivatives,
	"laplace": byDerivatives, "laplacian": byDerivatives,
	"div":  "write it with derivatives: div u is u[1]:d(x) + u[2]:d(y)",
	"curl": "write it with derivatives: curl u is u[2]:d(x) - u[1]:d(y)",
	"diff": "a derivative is a method, as in f:d(x)", "derivative": "a derivative is a method, as in f:d(x)",

	"assemble": byIntegral, "integrate": byIntegral, "integral": byIntegral,
	"dirichlet": byEnds, "dirichletbc": byEnds, "neumann": byEnds, "bc": byEnds, "bcs": byEnds, "ends": byEnds,
	"sigma": lowestOnly, "which": lowestOnly,

	"norm": "the norm of a solution or a vector is math.sqrt(sp.dot(u, u))",
	"pi":   "write math.pi",
	"pow":  "write f ^ n for a whole n, or use sp.sqrt or x:map",
	"tan":  "use x:map(math.tan)", "sinh": "use x:map(math.sinh)", "cosh": "use x:map(math.cosh)",
	"asin": "use x:map(math.asin)", "acos": "use x:map(math.acos)", "atan": "use x:map(math.atan)",
}

// moduleFunction is the kind of the names of the module itself, which are too many to list in a message.
const moduleFunction = "sepal function"

// An unknownName is the error for a function, member or option that is not among the valid ones.
type unknownName struct {
	kind, name string
	valid      []string
}

// Error offers the module's own word for the name, else the way to do without it, else the nearest spelling.
func (e unknownName) Error() string {
	lower := strings.ToLower(e.name)
	for _, ours := range e.valid {
		if slices.Contains(strings.Fields(synonyms[ours]), lower) {
			return e.with(fmt.Sprintf("here it is called %q", ours))
		}
	}
	if recipe, ok := recipes[lower]; ok && !slices.Contains(e.valid, lower) {
		return e.with(recipe)
	}
	if _, likely := suggest.Nearest(e.name, e.valid); !likely && e.kind == moduleFunction {
		return e.with("print(sp.help()) lists the functions")
	}
	return suggest.Unknown(e.kind, e.name, e.valid).Error()
}

func (e unknownName) with(way string) string {
	return fmt.Sprintf("unknown %s %q; %s", e.kind, e.name, way)
}
