/* Loads the library named by its first argument after changing the environment and, given a second argument, the
 * floating-point mode. It prints every digit of three eigenvalues, or what failed. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

#include "sepal.h"

#define CALL(function, ...) ((__typeof__(function) *)dlsym(library, #function))(__VA_ARGS__)

static void *library;
static sepal_handle session;

static void run(const char *source) {
    if (CALL(sepal_run_string, session, source)) printf("%s\n", CALL(sepal_last_error, ));
}

/* Large enough to be shared among the library's threads. */
static const char *const membrane =
    "local sp = require 'sepal'\n"
    "local x, y = sp.interval(0, 1, 2000), sp.interval(0, 1, 2000)\n"
    "local V = sp.space { sp.p1(x, { ends = 'fixed' }), sp.p1(y, { ends = 'fixed' }) }\n"
    "local u, v = V:trial(), V:test()\n"
    "local a = V:integral(u:d(x) * v:d(x) + u:d(y) * v:d(y) + 300 * x * y * u * v)\n"
    "sp.report { values = sp.eigen(a, { count = 3 }).values }";

int main(int count, char **arguments) {
    const int rounding = count > 2 ? FE_UPWARD : FE_TONEAREST;
    double values[3] = {0, 0, 0};

    setenv("SEPAL_EARLY", "before loading", 1);
    setenv("GOMAXPROCS", "4", 1);
    fesetround(rounding);
    library = dlopen(arguments[1], RTLD_NOW);
    if (!library) return puts(dlerror()), 1;
    if (fegetround() != rounding) puts("loading changed the host's rounding");
    CALL(sepal_open, 0, &session);

    run("assert(os.getenv('SEPAL_EARLY') == 'before loading', 'a variable set before loading is missed')");
    setenv("SEPAL_LATE", "after loading", 1);
    unsetenv("SEPAL_EARLY");
    run("assert(os.getenv('SEPAL_LATE') == 'after loading' and not os.getenv('SEPAL_EARLY'), 'a later change is missed')");

    run(membrane);
    CALL(sepal_get_numbers, session, "values", values, 3, NULL);
    printf("%a\n%a\n%a\n", values[0], values[1], values[2]);
    return 0;
}
