//go:build !purego

#include "textflag.h"

// A tile has 4 rows of up to 6 vectors, and row i is summed in V(6i) to V(6i+5). V24 to V29 hold a row of b, and V30 and V31 take
// turns with an entry of a. R4 to R7 walk along the rows of a.

#define ZERO(s0, s1, s2, s3, s4, s5) \
	VEOR s0.B16, s0.B16, s0.B16; VEOR s1.B16, s1.B16, s1.B16; VEOR s2.B16, s2.B16, s2.B16; \
	VEOR s3.B16, s3.B16, s3.B16; VEOR s4.B16, s4.B16, s4.B16; VEOR s5.B16, s5.B16, s5.B16

// These add the next entry of a row of a, times 4, 8 or 12 entries of b, to that row's sums.
#define ADD4(row, entry, s0, s1) \
	VLD1R.P (row)(R8), [entry.D2]; \
	VFMLA   V24.D2, entry.D2, s0.D2; \
	VFMLA   V25.D2, entry.D2, s1.D2

#define ADD8(row, entry, s0, s1, s2, s3) \
	ADD4(row, entry, s0, s1); \
	VFMLA V26.D2, entry.D2, s2.D2; \
	VFMLA V27.D2, entry.D2, s3.D2

#define ADD12(row, entry, s0, s1, s2, s3, s4, s5) \
	ADD8(row, entry, s0, s1, s2, s3); \
	VFMLA V28.D2, entry.D2, s4.D2; \
	VFMLA V29.D2, entry.D2, s5.D2

// PUT stores four columns at R14, and moves on. V30 is alpha, V31 is beta, and R13 is zero if beta is.
#define PUT(s0, s1) \
	VEOR   V24.B16, V24.B16, V24.B16; \
	VEOR   V25.B16, V25.B16, V25.B16; \
	CBZ    R13, 4(PC); \
	VLD1   (R14), [V26.D2, V27.D2]; \
	VFMLA  V26.D2, V31.D2, V24.D2; \
	VFMLA  V27.D2, V31.D2, V25.D2; \
	VFMLA  s0.D2, V30.D2, V24.D2; \
	VFMLA  s1.D2, V30.D2, V25.D2; \
	VST1.P [V24.D2, V25.D2], 32(R14)

// STORE stores one row, as wide as the tile is, and ends if that was the last.
#define STORE(next, s0, s1, s2, s3, s4, s5) \
	MOVD R11, R14; \
	PUT(s0, s1); \
	CMP  $4, R1; \
	BEQ  next; \
	PUT(s2, s3); \
	CMP  $8, R1; \
	BEQ  next; \
	PUT(s4, s5); \
next: \
	ADD  R12, R11; \
	SUBS $1, R0; \
	BEQ  done

// func tileNEON(height, width, depth int, alpha float64, a *[4]*float64, aStep int, b *float64, bStep int, beta float64, c *float64, cStep int)
TEXT ·tileNEON(SB), NOSPLIT, $0-88
	MOVD height+0(FP), R0
	MOVD width+8(FP), R1
	MOVD depth+16(FP), R2
	MOVD a+32(FP), R3
	LDP  (R3), (R4, R5)
	LDP  16(R3), (R6, R7)
	MOVD aStep+40(FP), R8
	MOVD b+48(FP), R9
	MOVD bStep+56(FP), R10
	MOVD c+72(FP), R11
	MOVD cStep+80(FP), R12
	LSL  $3, R8
	LSL  $3, R10
	LSL  $3, R12

	ZERO(V0, V1, V2, V3, V4, V5)
	ZERO(V6, V7, V8, V9, V10, V11)
	ZERO(V12, V13, V14, V15, V16, V17)
	ZERO(V18, V19, V20, V21, V22, V23)
	CMP $8, R1
	BLT four
	BEQ eight

twelve:
	ADD    $64, R9, R3
	VLD1.P (R9)(R10), [V24.D2, V25.D2, V26.D2, V27.D2]
	VLD1   (R3), [V28.D2, V29.D2]
	ADD12(R4, V30, V0, V1, V2, V3, V4, V5)
	ADD12(R5, V31, V6, V7, V8, V9, V10, V11)
	ADD12(R6, V30, V12, V13, V14, V15, V16, V17)
	ADD12(R7, V31, V18, V19, V20, V21, V22, V23)
	SUBS   $1, R2
	BNE    twelve
	B      store

eight:
	VLD1.P (R9)(R10), [V24.D2, V25.D2, V26.D2, V27.D2]
	ADD8(R4, V30, V0, V1, V2, V3)
	ADD8(R5, V31, V6, V7, V8, V9)
	ADD8(R6, V30, V12, V13, V14, V15)
	ADD8(R7, V31, V18, V19, V20, V21)
	SUBS   $1, R2
	BNE    eight
	B      store

four:
	VLD1.P (R9)(R10), [V24.D2, V25.D2]
	ADD4(R4, V30, V0, V1)
	ADD4(R5, V31, V6, V7)
	ADD4(R6, V30, V12, V13)
	ADD4(R7, V31, V18, V19)
	SUBS   $1, R2
	BNE    four

store:
	MOVD alpha+24(FP), R13
	VDUP R13, V30.D2
	MOVD beta+64(FP), R13
	VDUP R13, V31.D2
	LSL  $1, R13 // without its sign
	STORE(second, V0, V1, V2, V3, V4, V5)
	STORE(third, V6, V7, V8, V9, V10, V11)
	STORE(fourth, V12, V13, V14, V15, V16, V17)
	STORE(last, V18, V19, V20, V21, V22, V23)

done:
	RET
