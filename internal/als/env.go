package als

import (
	"os"
	"strconv"
)

func env(name string, v float64) float64 {
	if f, err := strconv.ParseFloat(os.Getenv("ALS_"+name), 64); err == nil {
		return f
	}
	return v
}

var trace = env("TRACE", 0) > 0
