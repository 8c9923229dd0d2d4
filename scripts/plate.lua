-- Does a compressed plate with a microstructure buckle? After Cancès, Ehrlacher and Lelièvre (arXiv:1304.2631).
--
-- The plate (0, 1) × (0, 2) is held along y = 0 and pushed along y = 2. Two problems are solved in turn:
--   membrane   the in-plane displacement u, with  ∫ h σ(ε(u)) : ε(u') = −∫ load u'₂ over the pushed edge,  for all u';
--   Hessian    the lowest λ, with  2 ∫ h³/12 σ(∇²v) : ∇²w + 2 ∫ h σ(ε(u)) : ∇v ⊗ ∇w = λ ∫ v w,  for all deflections w.
-- Here σ is Hooke's law in plane stress and h is the thickness. The flat plate is stable if λ > 0.
--
-- Known answer: on 500 × 1000 cells, a sparse direct solver on the full grid gives λ = 1.1426022472. The paper's value of
-- about 1.53 cannot be reproduced, because its thickness and layout are unknown: the ones here are ours.
-- The errors are those on this mesh. They include the membrane's, by which the work of the prestress is off in proportion.
local sp = require "sepal"
local cells, load = sp.param("cells", 500), sp.param("load", 0.05)
local tol, membrane_tol = sp.param("tol", 1.5e-4), sp.param("membrane_tol", 5e-4)
local terms, membrane_terms = sp.param("terms", 0), sp.param("membrane_terms", 0) -- 0 leaves the method's own limit
local methods = sp.param("method", "auto") -- or the paper's; "praga,prega,pega" runs three on one membrane
local buckling = sp.param("buckling", true) -- false skips the critical load
local saves = sp.param("checkpoint", "") -- the start of some file names; a run that is stopped then resumes from them
assert(methods:find("[^,]"), "method must name a method, such as auto")

-- The mesh and the material are in models/plate.lua, which the figures share. There, work(e, f) is σ(e) : f.
local plate = require("models.plate")(cells)
local x, y, h, work = plate.x, plate.y, plate.thickness, plate.work
local strain, curvature, tilt = plate.strain, plate.curvature, plate.tilt -- ε(u), ∇²v and ∇v ⊗ ∇w
local function limit(n) return n ~= 0 and n or nil end
local function file(name) return saves ~= "" and saves .. "-" .. name .. ".npz" or nil end

local U = sp.space { sp.p1(x), sp.p1(y, { left = "fixed" }), components = 2 }
local push = U:integral(-load * U:test()[2], { [y] = 2 })
local membrane = sp.solve(U:integral(h * work(strain(U:trial()), strain(U:test()))), push, {
  method = ({ p = "pga", o = "oga" })[methods:sub(1, 1)] or "auto", tol = membrane_tol, max_terms = limit(membrane_terms),
  checkpoint = file("membrane"),
})
sp.report { membrane_energy = membrane.value, membrane_error = membrane.error, membrane_terms = membrane.terms }

local W = sp.space { sp.hermite(x), sp.hermite(y, { ends = "clamped" }) }
local v, w = W:trial(), W:test()
local bending = W:integral(h ^ 3 / 6 * work(curvature(v), curvature(w)))
local prestress = W:integral(2 * h * work(strain(membrane.vector), tilt(v, w)))
local inherited = membrane.vector_error ^ 2
for method in methods:gmatch("[^,]+") do
  local mode = sp.eigen(bending + prestress, { method = method, tol = tol, max_terms = limit(terms), checkpoint = file(method) })
  local err = mode.error + inherited * math.abs(mode.value - sp.dot(mode.vector, mode.vector, bending))
  local buckles = math.abs(mode.value) <= err and "too close to tell" or mode.value < 0 and "yes" or "no"
  sp.report { method = method, unknowns = W.unknowns, eigenvalue = mode.value, error = err, terms = mode.terms }
  sp.report { converged = membrane.converged and mode.converged, buckles = buckles }
end

-- The prestress is proportional to the load, so the Hessian turns singular at a multiple of it.
if buckling then
  local factor = sp.buckling(bending, prestress, { tol = tol, checkpoint = file("buckling") })
  sp.report { critical_load = factor.value * load, critical_load_error = (factor.error + inherited * factor.value) * math.abs(load) }
end
