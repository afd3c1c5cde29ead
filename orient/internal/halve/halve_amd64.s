//go:build !purego

#include "textflag.h"

// MIX is a bijection on each word of x, in which every bit affects all others.
#define MIX(x) \
	VPMULLD Y14, x, x; \
	VPSRLD  $15, x, Y7; \
	VPXOR   Y7, x, x; \
	VPMULLD Y15, x, x; \
	VPSRLD  $16, x, Y7; \
	VPXOR   Y7, x, x

// HASH adds to sum a hash of the greater ends in Y2 and the lesser ends in Y3, with the sign in Y4.
#define HASH(first, second, sum) \
	VPXOR   first, Y2, Y6; \
	MIX(Y6); \
	VPADDD  Y3, Y6, Y6; \
	VPXOR   second, Y6, Y6; \
	VPSRLD  $16, Y6, Y7; \
	VPXOR   Y7, Y6, Y6; \
	MIX(Y6); \
	VPSIGND Y4, Y6, Y6; \
	VPADDD  Y6, sum, sum

// func keepAVX2(us, vs *uint32, n int, key *Key, setBits *[256]uint64, sums *[2][8]uint32) int
TEXT ·keepAVX2(SB), NOSPLIT, $0-56
	MOVQ         us+0(FP), SI
	MOVQ         vs+8(FP), DI
	MOVQ         n+16(FP), CX
	MOVQ         key+24(FP), AX
	MOVQ         setBits+32(FP), R8
	VPBROADCASTD (AX), Y10
	VPBROADCASTD 4(AX), Y11
	VPBROADCASTD 8(AX), Y12
	VPBROADCASTD 12(AX), Y13
	MOVL         $0x85ebca6b, AX
	VMOVD        AX, X14
	VPBROADCASTD X14, Y14
	MOVL         $0xc2b2ae35, AX
	VMOVD        AX, X0
	VPBROADCASTD X0, Y15
	VPXOR        Y8, Y8, Y8
	VPXOR        Y9, Y9, Y9
	XORL         BX, BX           // arcs read
	XORL         DX, DX           // arcs kept

next:
	VMOVDQU      (SI)(BX*4), Y0
	VMOVDQU      (DI)(BX*4), Y1
	VPMAXUD      Y0, Y1, Y2
	VPMINUD      Y0, Y1, Y3
	VPCMPEQD     Y2, Y0, Y4       // -1 unless the arc points up
	VPCMPEQD     Y2, Y1, Y5       // -1 unless it points down
	VPSUBD       Y5, Y4, Y4       // -1 for down, 1 for up, and 0 for a loop
	HASH(Y10, Y11, Y8)
	HASH(Y12, Y13, Y9)

	VMOVMSKPS    Y4, AX
	VPMOVZXBD    (R8)(AX*8), Y5
	VPERMD       Y0, Y5, Y0
	VPERMD       Y1, Y5, Y1
	VMOVDQU      Y0, (SI)(DX*4)
	VMOVDQU      Y1, (DI)(DX*4)
	POPCNTL      AX, AX
	ADDQ         AX, DX
	ADDQ         $8, BX
	CMPQ         BX, CX
	JB           next

	MOVQ         sums+40(FP), AX
	VMOVDQU      Y8, (AX)
	VMOVDQU      Y9, 32(AX)
	MOVQ         DX, ret+48(FP)
	VZEROUPPER
	RET
