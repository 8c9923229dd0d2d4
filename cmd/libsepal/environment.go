package main

/*
#if defined(_WIN32)
static char **variables(void) { return 0; }
#elif defined(__APPLE__)
#include <crt_externs.h>
static char **variables(void) { return *_NSGetEnviron(); }
#else
extern char **environ;
static char **variables(void) { return environ; }
#endif

static const char *variable(int i) { return variables() ? variables()[i] : 0; }
*/
import "C"

import (
	"os"
	"runtime"
)

// hostEnvironment lists the process's variables as they are now, each as name=value.
func hostEnvironment() (entries []string) {
	if runtime.GOOS == "windows" { // There Go keeps no copy of its own.
		return os.Environ()
	}
	for i := C.int(0); C.variable(i) != nil; i++ {
		entries = append(entries, C.GoString(C.variable(i)))
	}
	return entries
}
