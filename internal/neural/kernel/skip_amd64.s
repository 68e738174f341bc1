#include "go_asm.h"
#include "textflag.h"

// The comparison is "not equal or unordered", so a NaN is not skipped.
#define MARK(at) \
	VCMPPS    $4, (32*at)(SI)(CX*4), Y0, Y1; \
	VMOVMSKPS Y1, AX; \
	MOVB      AX, at(BX)

// markAVX2 sets bit j of masks[i] if element j of row i is not zero. The width is
// a multiple of Lanes, and the bits beyond it are left as they were.
TEXT ·markAVX2(SB), NOSPLIT, $0-64
	MOVQ   masks_base+0(FP), DI
	MOVQ   masks_len+8(FP), DX
	MOVQ   src_base+24(FP), SI
	MOVQ   stride+48(FP), R8
	MOVQ   width+56(FP), R9
	VXORPS Y0, Y0, Y0

row:
	MOVQ DI, BX
	XORQ CX, CX

lanes:
	MARK(0)
	MARK(1)
	ADDQ $2, BX
	ADDQ $const_Lanes, CX
	CMPQ CX, R9
	JLT  lanes
	LEAQ (SI)(R8*4), SI
	ADDQ $8, DI
	DECQ DX
	JNZ  row
	VZEROUPPER
	RET

#define EACH(op) op(0, Y0); op(32, Y1); op(64, Y2); op(96, Y3); op(128, Y4); op(160, Y5); op(192, Y6); op(224, Y7)

#define START(at, sum) VMOVUPS at(R12), sum
#define TERM(at, sum) VFMADD231PS at(BX), Y8, sum
#define RECTIFY(at, sum) VMAXPS Y9, sum, sum
#define STORE(at, sum) VMOVUPS sum, at(R11)

#define GATE(at, sum) \
	VCMPPS $1, at(R13), Y9, Y8; \
	VMULPS Y10, sum, sum; \
	VANDPS Y8, sum, sum

// skipAVX2 computes tiles of one row and skipWidth columns, from the terms in each
// row's mask. B's stride must be skipWidth: with a second multiplication for each
// term, the addresses would take longer than the arithmetic.
//
//	DI  the argument          SI  the row of A       R9  A's step by term
//	DX  B                     R8  the row's mask     CX  its terms that are left
//	R11 dst    R12 start      R13 gate               R14 rows left
TEXT ·skipAVX2(SB), NOSPLIT, $0-8
	MOVQ         t+0(FP), DI
	MOVQ         tile_a(DI), SI
	MOVQ         tile_b(DI), DX
	MOVQ         tile_masks(DI), R8
	MOVQ         tile_aTerm(DI), R9
	MOVQ         tile_dst(DI), R11
	MOVQ         tile_start(DI), R12
	MOVQ         tile_gate(DI), R13
	MOVQ         tile_count(DI), R14
	VXORPS       Y9, Y9, Y9
	VBROADCASTSS tile_scale(DI), Y10

row:
	EACH(START)
	MOVQ  (R8), CX
	TESTQ CX, CX
	JZ    summed
	PCALIGN $32

term:
	TZCNTQ       CX, AX
	MOVQ         AX, BX
	IMULQ        R9, AX
	SHLQ         $(const_skipShift+2), BX
	ADDQ         DX, BX
	VBROADCASTSS (SI)(AX*1), Y8
	EACH(TERM)
	LEAQ         -1(CX), AX
	ANDQ         AX, CX
	JNZ          term

summed:
	CMPB tile_rectify(DI), $0
	JEQ  rectified
	EACH(RECTIFY)

rectified:
	TESTQ R13, R13
	JZ    gated
	EACH(GATE)
	ADDQ  tile_dstRow(DI), R13

gated:
	EACH(STORE)
	ADDQ tile_aRow(DI), SI
	ADDQ tile_dstRow(DI), R11
	ADDQ tile_startRow(DI), R12
	ADDQ $8, R8
	DECQ R14
	JNZ  row
	VZEROUPPER
	RET
