-- The lowest acoustic modes of an empty room of 5 × 4 × 3, with 60 cells on each axis. It reports the last.
local sp = require "sepal"
local count, axes, bases, gradient = sp.param("count", 100), {}, {}, {}
for j, length in ipairs { 5, 4, 3 } do
  axes[j] = sp.interval(0, length, 60)
  bases[j] = sp.p1(axes[j])
end
local V = sp.space(bases)
for j, x in ipairs(axes) do gradient[j] = V:trial():d(x) * V:test():d(x) end
local modes = sp.eigen(V:integral(sp.sum(gradient)), { count = count })
sp.report { eigenvalue = modes.values[count], error = modes.errors[count], terms = modes.terms, converged = modes.converged }
