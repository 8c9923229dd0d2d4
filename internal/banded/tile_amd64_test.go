//go:build !purego

package banded

import "testing"

func TestAVX2KernelsOnANewerProcessor(t *testing.T) {
	if !hasAVX512 {
		t.Skip("the other tests run them")
	}
	hasAVX512 = false
	panelWidth = 3 * lanes()
	defer func() {
		hasAVX512 = true
		panelWidth = 3 * lanes()
	}()
	TestKernelsAgreeWithPortableOnes(t)
}
