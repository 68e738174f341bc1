#include "go_asm.h"
#include "textflag.h"

// Each routine does what its portable namesake in elements.go does.

DATA counting<>+0(SB)/8, $0x100000000
DATA counting<>+8(SB)/8, $0x300000002
DATA counting<>+16(SB)/8, $0x500000004
DATA counting<>+24(SB)/8, $0x700000006
GLOBL counting<>(SB), RODATA|NOPTR, $32

// Negligible, as a float32.
DATA negligible<>+0(SB)/4, $0x283424dc
GLOBL negligible<>(SB), RODATA|NOPTR, $4

#define SPLAT(value, to) \
	MOVL  value, AX; \
	VMOVD AX, X0; \
	VPBROADCASTD X0, to

#define NEXT(loop) \
	ADDQ $8, CX; \
	CMPQ CX, DX; \
	JLT  loop; \
	VZEROUPPER

TEXT ·gateAVX2(SB), NOSPLIT, $0-76
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), DX
	MOVQ         src_base+24(FP), SI
	MOVQ         gate_base+48(FP), R8
	VBROADCASTSS scale+72(FP), Y2
	VXORPS       Y3, Y3, Y3
	XORQ         CX, CX

loop:
	VMULPS  (SI)(CX*4), Y2, Y0
	VCMPPS  $1, (R8)(CX*4), Y3, Y1 // 0 < gate
	VANDPS  Y1, Y0, Y0
	VMOVUPS Y0, (DI)(CX*4)
	NEXT(loop)
	RET

TEXT ·dropAVX2(SB), NOSPLIT, $0-36
	MOVQ         h_base+0(FP), DI
	MOVQ         h_len+8(FP), DX
	VBROADCASTSS d_Key+24(FP), Y2
	VBROADCASTSS d_Threshold+28(FP), Y3
	VBROADCASTSS d_Scale+32(FP), Y4
	SPLAT($const_HashStep, Y5)
	SPLAT($const_HashFirst, Y6)
	SPLAT($const_HashSecond, Y7)
	VPMULLD      counting<>(SB), Y5, Y0
	VPADDD       Y0, Y2, Y2             // the sequence's next eight values
	VPSLLD       $3, Y5, Y5
	XORQ         CX, CX

loop:
	VPSRLD   $16, Y2, Y0
	VPXOR    Y2, Y0, Y0
	VPMULLD  Y6, Y0, Y0
	VPSRLD   $13, Y0, Y1
	VPXOR    Y1, Y0, Y0
	VPMULLD  Y7, Y0, Y0
	VPSRLD   $1, Y0, Y0
	VPCMPGTD Y0, Y3, Y0         // the threshold > the hash
	VMULPS   (DI)(CX*4), Y4, Y1
	VANDNPS  Y1, Y0, Y1
	VMOVUPS  Y1, (DI)(CX*4)
	VPADDD   Y5, Y2, Y2
	NEXT(loop)
	RET

// FLUSH keeps x unless |x| < Negligible, so NaN survives to be noticed.
#define FLUSH(x) \
	VANDNPS x, Y15, Y3; \
	VCMPPS  $5, Y14, Y3, Y3; \
	VANDPS  Y3, x, x

TEXT ·updateAVX2(SB), NOSPLIT, $0-132
	MOVQ         w_base+0(FP), DI
	MOVQ         w_len+8(FP), DX
	MOVQ         gradient_base+24(FP), SI
	MOVQ         m_base+48(FP), R8
	MOVQ         v_base+72(FP), R9
	VBROADCASTSS r_L1+96(FP), Y4
	VBROADCASTSS r_L2+100(FP), Y5
	VADDPS       Y5, Y5, Y5
	VBROADCASTSS r_MeanDecay+104(FP), Y6
	VBROADCASTSS r_MeanGain+108(FP), Y7
	VBROADCASTSS r_SquareDecay+112(FP), Y8
	VBROADCASTSS r_SquareGain+116(FP), Y9
	VBROADCASTSS r_Rate+120(FP), Y10
	VBROADCASTSS r_Epsilon+124(FP), Y11
	VBROADCASTSS r_Floor+128(FP), Y12
	VBROADCASTSS negligible<>(SB), Y14
	VMULPS       Y14, Y14, Y13
	SPLAT($const_signBit, Y15)
	XORQ         CX, CX

loop:
	// Y0 is w, and Y1 is g. VPSIGND leaves zero where w is zero.
	VMOVUPS     (DI)(CX*4), Y0
	VMOVUPS     (SI)(CX*4), Y1
	VFMADD231PS Y0, Y5, Y1
	VANDPS      Y15, Y0, Y2
	VANDNPS     Y0, Y15, Y3
	VPSIGND     Y3, Y4, Y3
	VORPS       Y3, Y2, Y2
	VADDPS      Y2, Y1, Y1
	FLUSH(Y1)

	// Y2 is m.
	VMULPS      (R8)(CX*4), Y6, Y2
	VFMADD231PS Y1, Y7, Y2
	FLUSH(Y2)
	VMOVUPS     Y2, (R8)(CX*4)

	// Y1 becomes v.
	VMULPS      Y1, Y9, Y3
	VMULPS      Y1, Y3, Y1
	VFMADD231PS (R9)(CX*4), Y8, Y1
	VMAXPS      Y1, Y13, Y1
	VMOVUPS     Y1, (R9)(CX*4)

	VSQRTPS      Y1, Y1
	VADDPS       Y11, Y1, Y1
	VDIVPS       Y1, Y2, Y2
	VFNMADD231PS Y2, Y10, Y0
	FLUSH(Y0)
	VMAXPS       Y0, Y12, Y0
	VMOVUPS      Y0, (DI)(CX*4)
	NEXT(loop)
	RET
