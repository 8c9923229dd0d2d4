-- Solves the problem that _problem.py states. Numbers and texts come as parameters, and the rest as globals.
local sp = require "sepal"

local sizes = {}
for axis = 1, _G.shape.sizes[2] do sizes[axis] = _G.shape:at(1, axis) end

-- Returns nil for an operator that was not given. Each row of its factors is a term, an axis and a matrix's number.
local function operator(name)
  local terms, factors = {}, _G[name .. "_factors"]
  for term = 1, sp.param(name .. "_terms", 0) do terms[term] = {} end
  for row = 1, factors and factors.sizes[1] or 0 do
    terms[factors:at(row, 1)][factors:at(row, 2)] = _G["matrix_" .. factors:at(row, 3)]
  end

  for term, placed in ipairs(terms) do terms[term] = sp.kron(placed, sizes) end
  return #terms > 0 and sp.sum(terms) or nil
end

-- A vector is a sum of parts, each a vector itself or a mode of an earlier result.
local function vector(name)
  local parts = {}
  for k = 1, sp.param(name .. "_parts", 0) do
    local part, mode = _G[name .. "_" .. k], sp.param(name .. "_" .. k .. "_mode", 0)
    parts[k] = mode > 0 and part.vectors[mode] or part
  end
  return #parts == 1 and parts[1] or sp.sum(parts)
end

-- A parameter is read as the type of its default.
local defaults = { number = 0, boolean = false, string = "" }
local options = { mass = operator("mass") }
for k = 1, sp.param("options", 0) do
  local option = "option_" .. k
  options[sp.param(option .. "_name", "")] = sp.param(option, defaults[sp.param(option .. "_type", "")])
end

for k = 1, sp.param("starts", 0) do
  options.start = options.start or {}
  options.start[k] = vector("start_" .. k)
end

local dictionary = sp.param("dictionary", "")
if dictionary == "rank1" then
  options.dictionary = sp.rank1()
elseif dictionary ~= "" then
  options.dictionary = sp[dictionary](sp.param("rank", 0))
end

local solver = sp.param("solver", "")
local result
if solver == "eigen" then
  result = sp.eigen(operator("a"), options)
elseif solver == "solve" then
  result = sp.solve(operator("a"), vector("load"), options)
else
  result = sp.buckling(operator("k"), operator("g"), options)
end

sp.report { result = result }
return { result = result }
