#include "go_asm.h"
#include "textflag.h"

// A tile is four vectors wide. V0 to V23 accumulate it, four for each row.
//
//	R0  the argument          R1 to R6  the rows of A
//	R7  A's next row          R8  A's step by row     R9  A's step by term
//	R10 B's current row       R11 B's step by term
//	R12 dst    R13 start      R14 gate
//	R15 dst's step by row     R19 start's step by row
//	R20 terms left            R21 tiles left

// Go's assembler lacks these vector instructions. Their operands are register numbers.
#define SMAX(m, n, d) WORD $(0x4ea06400 | (m)<<16 | (n)<<5 | (d))
#define FMUL(m, n, d) WORD $(0x6e20dc00 | (m)<<16 | (n)<<5 | (d))

// n is the number of the row's first accumulator.
#define ROWS1(op) op(R1, 0, V0, V1, V2, V3, V28)
#define ROWS2(op) ROWS1(op); op(R2, 4, V4, V5, V6, V7, V29)
#define ROWS3(op) ROWS2(op); op(R3, 8, V8, V9, V10, V11, V28)
#define ROWS4(op) ROWS3(op); op(R4, 12, V12, V13, V14, V15, V29)
#define ROWS5(op) ROWS4(op); op(R5, 16, V16, V17, V18, V19, V28)
#define ROWS6(op) ROWS5(op); op(R6, 20, V20, V21, V22, V23, V29)

#define START(a, n, s0, s1, s2, s3, spare) \
	VLD1.P (R13)(R19), [s0.S4, s1.S4, s2.S4, s3.S4]; \
	MOVD   R7, a; \
	ADD    R8, R7

#define TERM(a, n, s0, s1, s2, s3, spare) \
	VLD1R (a), [spare.S4]; \
	ADD   R9, a; \
	VFMLA V24.S4, spare.S4, s0.S4; \
	VFMLA V25.S4, spare.S4, s1.S4; \
	VFMLA V26.S4, spare.S4, s2.S4; \
	VFMLA V27.S4, spare.S4, s3.S4

// A negative float is a negative integer. V30 is zero.
#define RECTIFY(a, n, s0, s1, s2, s3, spare) \
	SMAX(30, n, n); SMAX(30, n+1, n+1); SMAX(30, n+2, n+2); SMAX(30, n+3, n+3)

// V31 is the scale.
#define MASK(gate, n, sum) \
	VCMTST gate.S4, gate.S4, gate.S4; \
	FMUL(31, n, n); \
	VAND   gate.B16, sum.B16, sum.B16

#define GATE(a, n, s0, s1, s2, s3, spare) \
	VLD1.P (R14)(R15), [V24.S4, V25.S4, V26.S4, V27.S4]; \
	MASK(V24, n, s0); MASK(V25, n+1, s1); MASK(V26, n+2, s2); MASK(V27, n+3, s3)

#define STORE(a, n, s0, s1, s2, s3, spare) \
	VST1.P [s0.S4, s1.S4, s2.S4, s3.S4], (R12)(R15)

#define TILES(ROWS) \
	MOVD  tile_a(R0), R7; \
	MOVD  tile_aRow(R0), R8; \
	MOVD  tile_aTerm(R0), R9; \
	MOVD  tile_bRow(R0), R11; \
	MOVD  tile_dst(R0), R12; \
	MOVD  tile_start(R0), R13; \
	MOVD  tile_gate(R0), R14; \
	MOVD  tile_dstRow(R0), R15; \
	MOVD  tile_startRow(R0), R19; \
	MOVD  tile_count(R0), R21; \
	MOVBU tile_rectify(R0), R22; \
	MOVWU tile_scale(R0), R23; \
	VDUP  R23, V31.S4; \
	VEOR  V30.B16, V30.B16, V30.B16; \
next: \
	ROWS(START); \
	MOVD tile_b(R0), R10; \
	MOVD tile_terms(R0), R20; \
term: \
	VLD1.P (R10)(R11), [V24.S4, V25.S4, V26.S4, V27.S4]; \
	ROWS(TERM); \
	SUB  $1, R20; \
	CBNZ R20, term; \
	CBZ  R22, rectified; \
	ROWS(RECTIFY); \
rectified: \
	CBZ R14, gated; \
	ROWS(GATE); \
gated: \
	ROWS(STORE); \
	SUB  $1, R21; \
	CBNZ R21, next

TEXT ·tile1NEON(SB), NOSPLIT, $0-8
	MOVD t+0(FP), R0
	TILES(ROWS1)
	RET

TEXT ·tile2NEON(SB), NOSPLIT, $0-8
	MOVD t+0(FP), R0
	TILES(ROWS2)
	RET

TEXT ·tile3NEON(SB), NOSPLIT, $0-8
	MOVD t+0(FP), R0
	TILES(ROWS3)
	RET

TEXT ·tile4NEON(SB), NOSPLIT, $0-8
	MOVD t+0(FP), R0
	TILES(ROWS4)
	RET

TEXT ·tile5NEON(SB), NOSPLIT, $0-8
	MOVD t+0(FP), R0
	TILES(ROWS5)
	RET

TEXT ·tile6NEON(SB), NOSPLIT, $0-8
	MOVD t+0(FP), R0
	TILES(ROWS6)
	RET
