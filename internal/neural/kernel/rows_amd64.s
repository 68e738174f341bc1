#include "textflag.h"

// Each routine does what its portable namesake in rows.go does.

// A row's last vector overlaps the one before it. Short rows go an element at a time.
TEXT ·gatherAVX2(SB), NOSPLIT, $0-96
	MOVQ dst_base+0(FP), DI
	MOVQ dstStride+24(FP), R11
	MOVQ src_base+32(FP), SI
	MOVQ stride+56(FP), R8
	MOVQ index_base+64(FP), R9
	MOVQ index_len+72(FP), R10
	MOVQ width+88(FP), DX

row:
	MOVL  (R9), AX
	IMULQ R8, AX
	LEAQ  (SI)(AX*4), AX
	XORQ  CX, CX
	CMPQ  DX, $8
	JLT   element
	LEAQ  -8(DX), BX

vector:
	VMOVUPS (AX)(CX*4), Y0
	VMOVUPS Y0, (DI)(CX*4)
	ADDQ    $8, CX
	CMPQ    CX, BX
	JLT     vector
	VMOVUPS (AX)(BX*4), Y0
	VMOVUPS Y0, (DI)(BX*4)

next:
	LEAQ (DI)(R11*4), DI
	ADDQ $4, R9
	DECQ R10
	JNZ  row
	VZEROUPPER
	RET

element:
	MOVL (AX)(CX*4), BX
	MOVL BX, (DI)(CX*4)
	INCQ CX
	CMPQ CX, DX
	JLT  element
	JMP  next

#define NARROW(op) op(0, Y0); op(32, Y1)
#define MIDDLE(op) NARROW(op); op(64, Y2); op(96, Y3)
#define WIDE(op) MIDDLE(op); op(128, Y4); op(160, Y5); op(192, Y6); op(224, Y7)

#define LOAD(at, sum) VMOVUPS at(DI), sum
#define TERM(at, sum) VFMADD231PS at(SI)(AX*1), Y8, sum
#define STORE(at, sum) VMOVUPS sum, at(DI)

#define COMBINE(EACH, columns, loop) \
	EACH(LOAD); \
	XORQ CX, CX; \
loop: \
	MOVL (R9)(CX*4), AX; \
	IMULQ R8, AX; \
	VBROADCASTSS (R11)(CX*4), Y8; \
	EACH(TERM); \
	INCQ CX; \
	CMPQ CX, R10; \
	JLT  loop; \
	EACH(STORE); \
	ADDQ $(4*columns), DI; \
	ADDQ $(4*columns), SI; \
	SUBQ $columns, DX

TEXT ·combineAVX2(SB), NOSPLIT, $0-104
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), DX
	MOVQ src_base+24(FP), SI
	MOVQ stride+48(FP), R8
	MOVQ index_base+56(FP), R9
	MOVQ index_len+64(FP), R10
	MOVQ weights_base+80(FP), R11
	SHLQ $2, R8

wide:
	CMPQ DX, $64
	JLT  narrow
	COMBINE(WIDE, 64, wideTerm)
	JMP  wide

narrow:
	TESTQ DX, DX
	JZ    done
	COMBINE(NARROW, 16, narrowTerm)
	JMP   narrow

done:
	VZEROUPPER
	RET

#define CLEAR(at, sum) VXORPS sum, sum, sum

#define GATE(at, sum) \
	VCMPPS $1, at(DI)(R13*1), Y9, Y8; \
	VMULPS Y10, sum, sum; \
	VANDPS Y8, sum, sum

// MIX computes some columns of one row, from the entries BX up to R10.
#define MIX(EACH, columns, term, test, store) \
	EACH(CLEAR); \
	MOVQ BX, CX; \
	JMP  test; \
term: \
	MOVL (R9)(CX*4), AX; \
	IMULQ R8, AX; \
	VBROADCASTSS (R11)(CX*4), Y8; \
	EACH(TERM); \
	INCQ CX; \
test: \
	CMPQ CX, R10; \
	JLT  term; \
	TESTQ R15, R15; \
	JEQ  store; \
	EACH(GATE); \
store: \
	EACH(STORE); \
	ADDQ $(4*columns), DI; \
	ADDQ $(4*columns), SI; \
	SUBQ $columns, DX

TEXT ·mixAVX2(SB), NOSPLIT, $0-208
	MOVQ         dst_Data_base+0(FP), DI
	MOVQ         dst_Rows+24(FP), R14
	MOVQ         src_Stride+88(FP), R8
	MOVQ         s_Starts_base+96(FP), R12
	MOVQ         s_Index_base+120(FP), R9
	MOVQ         s_Weights_base+144(FP), R11
	MOVQ         gate_base+168(FP), R13
	MOVQ         gate_len+176(FP), R15
	VBROADCASTSS scale+192(FP), Y10
	VXORPS       Y9, Y9, Y9
	SHLQ         $2, R8
	SUBQ         DI, R13                    // from an element to its gate

row:
	MOVQ src_Data_base+48(FP), SI
	MOVQ width+200(FP), DX
	MOVL (R12), BX
	MOVL 4(R12), R10

wide:
	CMPQ DX, $64
	JLT  middle
	MIX(WIDE, 64, wideTerm, wideTest, wideStore)
	JMP  wide

middle:
	CMPQ DX, $32
	JLT  narrow
	MIX(MIDDLE, 32, middleTerm, middleTest, middleStore)

narrow:
	TESTQ DX, DX
	JZ    next
	MIX(NARROW, 16, narrowTerm, narrowTest, narrowStore)

next:
	MOVQ dst_Stride+40(FP), AX
	SUBQ width+200(FP), AX
	LEAQ (DI)(AX*4), DI
	ADDQ $4, R12
	DECQ R14
	JNZ  row
	VZEROUPPER
	RET

TEXT ·dotAVX2(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), DX
	MOVQ src_base+24(FP), SI
	MOVQ stride+48(FP), R8
	MOVQ v_base+56(FP), R9
	MOVQ v_len+64(FP), R10

row:
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	XORQ   CX, CX

term:
	VMOVUPS     (SI)(CX*4), Y2
	VMOVUPS     32(SI)(CX*4), Y3
	VFMADD231PS (R9)(CX*4), Y2, Y0
	VFMADD231PS 32(R9)(CX*4), Y3, Y1
	ADDQ        $16, CX
	CMPQ        CX, R10
	JLT         term

	VADDPS       Y1, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPS       X1, X0, X0
	VMOVHLPS     X0, X0, X1
	VADDPS       X1, X0, X0
	VMOVSHDUP    X0, X1
	VADDSS       X1, X0, X0
	VADDSS       (DI), X0, X0
	VMOVSS       X0, (DI)
	ADDQ         $4, DI
	LEAQ         (SI)(R8*4), SI
	DECQ         DX
	JNZ          row
	VZEROUPPER
	RET
