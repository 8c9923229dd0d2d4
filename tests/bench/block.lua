-- Six modes of an elastic cube that stands on one face, with a core a hundred times as stiff. It reports the sixth.
local sp = require "sepal"
local cells, poisson = sp.param("cells", 48), 0.3
assert(cells % 4 == 0, "cells must be a multiple of 4, so that the mesh follows the core")
local axes, young = { sp.interval(0, 1, cells), sp.interval(0, 1, cells), sp.interval(0, 1, cells) }, 99
for _, x in ipairs(axes) do young = young * x:between(0.25, 0.75) end
local V = sp.space { sp.p1(axes[1]), sp.p1(axes[2]), sp.p1(axes[3], { left = "fixed" }), components = 3 }
local u, v = V:trial(), V:test()
local lambda, mu, work = poisson / (1 + poisson) / (1 - 2 * poisson), 1 / (2 + 2 * poisson), {}
for i, x in ipairs(axes) do
  for j, y in ipairs(axes) do
    work[#work + 1] = lambda * u[i]:d(x) * v[j]:d(y) + mu * u[i]:d(y) * (v[i]:d(y) + v[j]:d(x))
  end
end
local modes = sp.eigen(V:integral((1 + young) * sp.sum(work)), { count = 6, tol = sp.param("tol", 1e-4) })
sp.report { eigenvalue = modes.values[6], error = modes.errors[6], terms = modes.terms, converged = modes.converged }
