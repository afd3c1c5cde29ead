//go:build !purego

#include "textflag.h"

// func prefetch(table unsafe.Pointer, size int, indices *uint32, n, stride int)
TEXT ·prefetch(SB), NOSPLIT, $0-40
	MOVD  table+0(FP), R0
	MOVD  size+8(FP), R1
	MOVD  indices+16(FP), R2
	MOVD  n+24(FP), R3
	MOVD  stride+32(FP), R4
	MOVD  ZR, R5

next:
	MOVWU (R2)(R5<<2), R6
	MADD  R1, R0, R6, R6
	PRFM  (R6), PLDL1KEEP
	ADD   R4, R5
	CMP   R3, R5
	BLO   next
	RET
