-- Scripts run on Lua 5.1. Formulas read better unbroken, hence the long lines.
std = "lua51"
max_line_length = 140
codes = true

-- The definitions have no bodies, and name their parameters as the help shows them.
files["internal/manual/sepal.d.lua"] = { unused = false, unused_args = false, redefined = false, ignore = { "241" } }
