// The tile routine of AVX2 and of AVX-512, which differ only in their registers.
// The includer defines BYTES, the size of a vector, and the vectors V0 to V15.
//
// A tile is two vectors wide. V0 to V11 accumulate it, two for each row.
//
//	DI  the argument          SI  the tile's first row of A
//	AX  rows 0 to 2 of A      BX  rows 3 to 5 of A
//	R8  A's step by row       R9  A's step by term
//	DX  B's current row       R10 B's step by term
//	R11 dst    R12 start      R13 gate
//	CX  terms left            R14 tiles left

#define ROWS1(op) op((AX), V0, V1, V14)
#define ROWS2(op) ROWS1(op); op((AX)(R8*1), V2, V3, V15)
#define ROWS3(op) ROWS2(op); op((AX)(R8*2), V4, V5, V14)
#define ROWS4(op) ROWS3(op); op((BX), V6, V7, V15)
#define ROWS5(op) ROWS4(op); op((BX)(R8*1), V8, V9, V14)
#define ROWS6(op) ROWS5(op); op((BX)(R8*2), V10, V11, V15)

#define START(a, left, right, spare) \
	VMOVUPS (R12), left; \
	VMOVUPS BYTES(R12), right; \
	ADDQ    tile_startRow(DI), R12

#define TERM(a, left, right, spare) \
	VBROADCASTSS a, spare; \
	VFMADD231PS  V12, spare, left; \
	VFMADD231PS  V13, spare, right

// V12 is zero from here on.
#define RECTIFY(a, left, right, spare) \
	VMAXPS V12, left, left; \
	VMAXPS V12, right, right

// A positive float is a positive integer, so the sign of its negation is the mask.
#define MASK(gate, sum, spare) \
	VPSUBD gate, V12, spare; \
	VPSRAD $31, spare, spare; \
	VMULPS V13, sum, sum; \
	VANDPS spare, sum, sum

#define GATE(a, left, right, spare) \
	MASK((R13), left, spare); \
	MASK(BYTES(R13), right, spare); \
	ADDQ tile_dstRow(DI), R13

#define STORE(a, left, right, spare) \
	VMOVUPS left, (R11); \
	VMOVUPS right, BYTES(R11); \
	ADDQ    tile_dstRow(DI), R11; \
	ADDQ    R8, SI

#define TILES(ROWS) \
	MOVQ tile_a(DI), SI; \
	MOVQ tile_aRow(DI), R8; \
	MOVQ tile_aTerm(DI), R9; \
	MOVQ tile_bRow(DI), R10; \
	MOVQ tile_dst(DI), R11; \
	MOVQ tile_start(DI), R12; \
	MOVQ tile_gate(DI), R13; \
	MOVQ tile_count(DI), R14; \
next: \
	ROWS(START); \
	MOVQ SI, AX; \
	LEAQ (SI)(R8*2), BX; \
	ADDQ R8, BX; \
	MOVQ tile_b(DI), DX; \
	MOVQ tile_terms(DI), CX; \
	PCALIGN $32; \
term: \
	VMOVUPS (DX), V12; \
	VMOVUPS BYTES(DX), V13; \
	ROWS(TERM); \
	ADDQ R9, AX; \
	ADDQ R9, BX; \
	ADDQ R10, DX; \
	DECQ CX; \
	JNZ  term; \
	VXORPS V12, V12, V12; \
	CMPB tile_rectify(DI), $0; \
	JEQ  rectified; \
	ROWS(RECTIFY); \
rectified: \
	TESTQ R13, R13; \
	JZ    gated; \
	VBROADCASTSS tile_scale(DI), V13; \
	ROWS(GATE); \
gated: \
	ROWS(STORE); \
	DECQ R14; \
	JNZ  next; \
	VZEROUPPER
