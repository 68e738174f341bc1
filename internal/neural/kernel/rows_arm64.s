#include "textflag.h"

// combineNEON does what combineGo does, sixteen columns at a time.
TEXT ·combineNEON(SB), NOSPLIT, $0-104
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R1
	MOVD src_base+24(FP), R2
	MOVD stride+48(FP), R3
	LSL  $2, R3

columns:
	MOVD index_base+56(FP), R4
	MOVD index_len+64(FP), R5
	MOVD weights_base+80(FP), R6
	VLD1 (R0), [V0.S4, V1.S4, V2.S4, V3.S4]

term:
	MOVWU.P 4(R4), R7
	MADD    R3, R2, R7, R7
	VLD1    (R7), [V4.S4, V5.S4, V6.S4, V7.S4]
	VLD1R.P 4(R6), [V8.S4]
	VFMLA   V4.S4, V8.S4, V0.S4
	VFMLA   V5.S4, V8.S4, V1.S4
	VFMLA   V6.S4, V8.S4, V2.S4
	VFMLA   V7.S4, V8.S4, V3.S4
	SUB     $1, R5
	CBNZ    R5, term

	VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(R0)
	ADD    $64, R2
	SUB    $16, R1
	CBNZ   R1, columns
	RET
