package main

/*
#cgo LDFLAGS: -lm -Wl,--wrap=pthread_create
#include <fenv.h>
#include <pthread.h>

// A new thread inherits the floating-point mode of the one that starts it. Go starts its first thread from the host's,
// as the library loads, and may start others as a call enters or leaves, where guard has no hold. So the linker sends
// every pthread_create of this library, and no other, through here.
int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);

__attribute__((visibility("hidden")))
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *), void *argument) {
	fenv_t starters;
	fegetenv(&starters);
	fesetenv(FE_DFL_ENV);
	int status = __real_pthread_create(thread, attributes, start, argument);
	fesetenv(&starters);
	return status;
}
*/
import "C"
