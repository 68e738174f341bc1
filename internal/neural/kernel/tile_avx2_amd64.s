#include "go_asm.h"
#include "textflag.h"

#define BYTES 32
#define V0 Y0
#define V1 Y1
#define V2 Y2
#define V3 Y3
#define V4 Y4
#define V5 Y5
#define V6 Y6
#define V7 Y7
#define V8 Y8
#define V9 Y9
#define V10 Y10
#define V11 Y11
#define V12 Y12
#define V13 Y13
#define V14 Y14
#define V15 Y15

#include "tile_amd64.h"

TEXT ·tile1AVX2(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	TILES(ROWS1)
	RET

TEXT ·tile2AVX2(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	TILES(ROWS2)
	RET

TEXT ·tile3AVX2(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	TILES(ROWS3)
	RET

TEXT ·tile4AVX2(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	TILES(ROWS4)
	RET

TEXT ·tile5AVX2(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	TILES(ROWS5)
	RET

TEXT ·tile6AVX2(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	TILES(ROWS6)
	RET
