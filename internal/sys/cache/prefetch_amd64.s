//go:build !purego

#include "textflag.h"

// func prefetch(table unsafe.Pointer, size int, indices *uint32, n, stride int)
TEXT ·prefetch(SB), NOSPLIT, $0-40
	MOVQ       table+0(FP), DI
	MOVQ       size+8(FP), R8
	MOVQ       indices+16(FP), SI
	MOVQ       n+24(FP), CX
	MOVQ       stride+32(FP), DX
	XORL       BX, BX

next:
	MOVL       (SI)(BX*4), AX
	IMULQ      R8, AX
	PREFETCHT0 (DI)(AX*1)
	ADDQ       DX, BX
	CMPQ       BX, CX
	JB         next
	RET
