//go:build !purego

// The NEON kernel. Type Kernel documents what each function computes, and wrap
// checks the padding that they read and write.
//
// The functions are leaves without a frame. They leave alone R18 (the platform's),
// R27 (the assembler's), R28 (g), R29 (the frame pointer) and R30 (the link).

#include "textflag.h"

// A 16-bit lane for each bit of a mask: 1, 2, 4 and so on.
DATA weights<>+0(SB)/8, $0x0008000400020001
DATA weights<>+8(SB)/8, $0x0080004000200010
DATA weights<>+16(SB)/8, $0x0800040002000100
DATA weights<>+24(SB)/8, $0x8000400020001000
GLOBL weights<>(SB), RODATA|NOPTR, $32

// 8 words of zeros, then 8 of ones.
DATA tail<>+32(SB)/8, $-1
DATA tail<>+40(SB)/8, $-1
DATA tail<>+48(SB)/8, $-1
DATA tail<>+56(SB)/8, $-1
GLOBL tail<>(SB), RODATA|NOPTR, $64

// By 4-bit mask: the numbers of its set bits, a word each, and then zeros.
#define SET_BITS(mask, a, b, c, d) \
	DATA compress<>+(16*mask+0)(SB)/4, $a; \
	DATA compress<>+(16*mask+4)(SB)/4, $b; \
	DATA compress<>+(16*mask+8)(SB)/4, $c; \
	DATA compress<>+(16*mask+12)(SB)/4, $d

SET_BITS(0, 0, 0, 0, 0)
SET_BITS(1, 0, 0, 0, 0)
SET_BITS(2, 1, 0, 0, 0)
SET_BITS(3, 0, 1, 0, 0)
SET_BITS(4, 2, 0, 0, 0)
SET_BITS(5, 0, 2, 0, 0)
SET_BITS(6, 1, 2, 0, 0)
SET_BITS(7, 0, 1, 2, 0)
SET_BITS(8, 3, 0, 0, 0)
SET_BITS(9, 0, 3, 0, 0)
SET_BITS(10, 1, 3, 0, 0)
SET_BITS(11, 0, 1, 3, 0)
SET_BITS(12, 2, 3, 0, 0)
SET_BITS(13, 0, 2, 3, 0)
SET_BITS(14, 1, 2, 3, 0)
SET_BITS(15, 0, 1, 2, 3)
GLOBL compress<>(SB), RODATA|NOPTR, $256

// Hexadecimal digit m, from the right, is the number of bits set in m.
#define BIT_COUNTS 0x4332322132212110

// LOAD_WEIGHTS prepares V30 and V31 for MASK.
#define LOAD_WEIGHTS(scratch) \
	MOVD $weights<>(SB), scratch; \
	VLD1 (scratch), [V30.H8, V31.H8]

// MASK gives a bit for each of the 16 words of V4 to V7, which are all ones or
// all zeros, and overwrites them. NEON has no instruction for that, so it halves
// the lanes, keeps a different bit of each and adds them up.
#define MASK(to) \
	VUZP1 V5.H8, V4.H8, V4.H8;      \
	VUZP1 V7.H8, V6.H8, V6.H8;      \
	VAND  V30.B16, V4.B16, V4.B16;  \
	VAND  V31.B16, V6.B16, V6.B16;  \
	VORR  V6.B16, V4.B16, V4.B16;   \
	VADDV V4.H8, V4;                \
	VMOV  V4.H[0], to

// CLAMP gives the length from start to end, but no more than the register most.
#define CLAMP(start, end, most, length) \
	SUB  start, end, length; \
	CMP  most, length;       \
	CSEL HI, most, length, length

// IN_RANGE sets the lanes of found where entries-first, unsigned, is at most
// last-first.
#define IN_RANGE(entries, found) \
	VSUB  V16.S4, entries.S4, entries.S4; \
	VUMIN V17.S4, entries.S4, found.S4;   \
	VCMEQ entries.S4, found.S4, found.S4

// EMIT appends the pivots among four entries, whose bits in R12 start at bit, and
// moves V20 on to the next four. It stores whole vectors, and lets the next store
// overwrite the excess.
#define EMIT(bit) \
	UBFX $bit, R12, $4, R13;      \
	ADD  R13<<4, R19, R14;        \
	VLD1 (R14), [V0.S4];          \
	VADD V20.S4, V0.S4, V0.S4;    \
	VADD V18.S4, V20.S4, V20.S4;  \
	VST1 [V19.S4], (R5);          \
	VST1 [V0.S4], (R6);           \
	LSL  $2, R13;                 \
	LSR  R13, R20, R13;           \
	AND  $15, R13;                \
	ADD  R13<<2, R5;              \
	ADD  R13<<2, R6

// pivotsNEON takes 16 entries of a list at a time, so that most lists need one
// turn of the inner loop and its branch is predicted. It reads data in order,
// which the processor prefetches unasked.
//
// func pivotsNEON(data, starts, ends *uint32, lists, skip, first, last int, outStarts, outPlaces *uint32) int
TEXT ·pivotsNEON(SB), NOSPLIT|NOFRAME, $0-80
	MOVD data+0(FP), R0
	MOVD starts+8(FP), R1
	MOVD ends+16(FP), R2
	MOVD lists+24(FP), R3
	MOVD skip+32(FP), R4
	MOVD outStarts+56(FP), R5
	MOVD outPlaces+64(FP), R6
	MOVD first+40(FP), R7
	MOVD last+48(FP), R8
	SUB  R7, R8
	VDUP R7, V16.S4           // first
	VDUP R8, V17.S4           // last-first
	MOVD $4, R7
	VDUP R7, V18.S4
	MOVD $compress<>(SB), R19
	MOVD $BIT_COUNTS, R20
	MOVD $16, R21
	MOVD $-1, R22
	LOAD_WEIGHTS(R7)

list:
	MOVWU.P 4(R1), R7
	MOVWU.P 4(R2), R8      // the end of the list
	VDUP    R7, V19.S4     // its start
	ADD     R4, R7
	CMP     R8, R7
	CSEL    HI, R8, R7, R7 // the place, which skipping takes no further than the end
	VDUP    R7, V20.S4

entries:
	ADD  R7<<2, R0, R9
	VLD1 (R9), [V0.S4, V1.S4, V2.S4, V3.S4]
	IN_RANGE(V0, V4)
	IN_RANGE(V1, V5)
	IN_RANGE(V2, V6)
	IN_RANGE(V3, V7)
	MASK(R12)

	// Entries past the end of the list do not count.
	CLAMP(R7, R8, R21, R10)
	LSL R10, R22, R10
	BIC R10, R12

	EMIT(0)
	EMIT(4)
	EMIT(8)
	EMIT(12)
	ADD  $16, R7
	CMP  R8, R7
	BLO  entries
	SUB  $1, R3
	CBNZ R3, list

	MOVD outPlaces+64(FP), R7
	SUB  R7, R6
	LSR  $2, R6
	MOVD R6, ret+72(FP)
	RET

// How many pairs ahead lists are prefetched. It must not exceed PairsPad.
#define PAIRS_AHEAD 40

// EQUAL compares one entry of the cone's list with the pivot's 16 in V0 to V3.
#define EQUAL(entry, a, b, c, d) \
	VDUP  entry, V20.S4;       \
	VCMEQ V20.S4, V0.S4, a.S4; \
	VCMEQ V20.S4, V1.S4, b.S4; \
	VCMEQ V20.S4, V2.S4, c.S4; \
	VCMEQ V20.S4, V3.S4, d.S4

// OR_EQUAL adds the matches of one more entry to those in V4 to V7.
#define OR_EQUAL(entry) \
	EQUAL(entry, V21, V22, V23, V24); \
	VORR V21.B16, V4.B16, V4.B16;     \
	VORR V22.B16, V5.B16, V5.B16;     \
	VORR V23.B16, V6.B16, V6.B16;     \
	VORR V24.B16, V7.B16, V7.B16

// stepNEON compares 8 entries of a cone's list with 16 of a pivot's, all against
// all. It has no branch but that of its loop, and no turn depends on the one
// before except for where it stores.
//
// func stepNEON(cones, window, pairs *uint32, n int, masks *uint32) (left, common int)
TEXT ·stepNEON(SB), NOSPLIT|NOFRAME, $0-56
	MOVD cones+0(FP), R0
	MOVD window+8(FP), R1
	MOVD pairs+16(FP), R2    // the next pair to read
	MOVD n+24(FP), R3
	MOVD masks+32(FP), R4
	MOVD R2, R5              // where the next unfinished pair goes
	MOVD $tail<>+32(SB), R19
	MOVD $8, R20
	MOVD $16, R21
	MOVD $-1, R22
	VEOR V29.B16, V29.B16, V29.B16 // the number of bits set
	LOAD_WEIGHTS(R6)

pair:
	// A prefetch never faults, so the padding of pairs may hold anything.
	MOVWU (16*PAIRS_AHEAD+8)(R2), R6
	ADD   R6<<2, R1, R6
	PRFM  (R6), PLDL1KEEP
	PRFM  64(R6), PLDL1KEEP

	LDPW.P 8(R2), (R6, R7)  // the cone's span
	LDPW.P 8(R2), (R8, R9)  // the pivot's
	CLAMP(R6, R7, R20, R10) // the length of the cone's block
	CLAMP(R8, R9, R21, R11) // and of the pivot's

	// Entries past the end of the cone's list become all ones, which is no vertex.
	ADD  R6<<2, R0, R12
	VLD1 (R12), [V16.S4, V17.S4]
	SUB  R10<<2, R19, R14
	VLD1 (R14), [V18.S4, V19.S4]
	VORR V18.B16, V16.B16, V16.B16
	VORR V19.B16, V17.B16, V17.B16

	ADD  R8<<2, R1, R13
	VLD1 (R13), [V0.S4, V1.S4, V2.S4, V3.S4]
	EQUAL(V16.S[0], V4, V5, V6, V7)
	OR_EQUAL(V16.S[1])
	OR_EQUAL(V16.S[2])
	OR_EQUAL(V16.S[3])
	OR_EQUAL(V17.S[0])
	OR_EQUAL(V17.S[1])
	OR_EQUAL(V17.S[2])
	OR_EQUAL(V17.S[3])
	MASK(R14)

	// Entries past the end of the pivot's list do not count.
	LSL     R11, R22, R15
	BIC     R15, R14
	MOVW.P  R14, 4(R4)
	FMOVD   R14, F4
	VCNT    V4.B8, V4.B8
	VUADDLV V4.B8, V4
	VADD    V4, V29

	// A list stays where it was if its block ends later than the other's.
	ADD   R10<<2, R12
	ADD   R11<<2, R13
	MOVWU -4(R12), R12
	MOVWU -4(R13), R13
	CMP   R13, R12
	CSEL  HI, ZR, R10, R10
	CSEL  LO, ZR, R11, R11
	ADD   R10, R6
	ADD   R11, R8
	STPW  (R6, R7), (R5)
	STPW  (R8, R9), 8(R5)

	// The pair is kept if both lists go on: then both differences are negative.
	SUB R7, R6
	SUB R9, R8
	AND R8, R6
	AND R6>>59, R21, R6
	ADD R6, R5

	SUB  $1, R3
	CBNZ R3, pair

	MOVD  pairs+16(FP), R6
	SUB   R6, R5
	LSR   $4, R5
	MOVD  R5, left+40(FP)
	FMOVD F29, common+48(FP)
	RET

// How many spans ahead lists are prefetched. It must not exceed SpansPad.
#define SPANS_AHEAD 6

// COPY16 copies the low halves of 16 entries from R10 to R11, and advances both.
#define COPY16 \
	VLD1.P 64(R10), [V0.S4, V1.S4, V2.S4, V3.S4]; \
	VUZP1  V1.H8, V0.H8, V4.H8;                   \
	VUZP1  V3.H8, V2.H8, V5.H8;                   \
	VST1.P [V4.H8, V5.H8], 32(R11)

// narrowNEON copies 64 entries a turn, which must not exceed Pad, and lets the
// next span overwrite the excess.
//
// func narrowNEON(out *uint16, room int, data, spans *uint32, n int) (taken, entries int)
TEXT ·narrowNEON(SB), NOSPLIT|NOFRAME, $0-56
	MOVD out+0(FP), R0
	MOVD room+8(FP), R1
	MOVD data+16(FP), R2
	MOVD spans+24(FP), R3
	MOVD n+32(FP), R4
	MOVD ZR, R5           // spans taken
	MOVD ZR, R6           // entries copied

span:
	LDPW (R3), (R7, R8)
	SUB  R7, R8         // the length of the span
	ADD  R8, R6, R9
	CMP  R1, R9
	BHI  done
	ADD  R7<<2, R2, R10
	ADD  R6<<1, R0, R11
	MOVD R9, R6

	MOVWU (8*SPANS_AHEAD)(R3), R9
	ADD   R9<<2, R2, R9
	PRFM  (R9), PLDL1KEEP
	PRFM  64(R9), PLDL1KEEP
	PRFM  128(R9), PLDL1KEEP
	PRFM  192(R9), PLDL1KEEP

entries:
	COPY16
	COPY16
	COPY16
	COPY16
	SUBS $64, R8
	BGT  entries
	ADD  $8, R3
	ADD  $1, R5
	CMP  R4, R5
	BLO  span

done:
	MOVD R5, taken+40(FP)
	MOVD R6, entries+48(FP)
	RET

// How many rows ahead lines are prefetched. It must not exceed SpansPad.
#define ROWS_AHEAD 3

// COMMON leaves in each byte of a the number of bits that it shared with b.
#define COMMON(a, b) \
	VAND b.B16, a.B16, a.B16; \
	VCNT a.B16, a.B16

// overlapNEON takes one line of a row at a turn, and prefetches the same line of a
// later row.
//
// func overlapNEON(set, lines *uint64, rows *uint32, n int) int
TEXT ·overlapNEON(SB), NOSPLIT|NOFRAME, $0-40
	MOVD set+0(FP), R0
	MOVD lines+8(FP), R1
	MOVD rows+16(FP), R2
	MOVD n+24(FP), R3
	VEOR V29.B16, V29.B16, V29.B16 // the number of common bits

row:
	MOVWU  (8*ROWS_AHEAD)(R2), R6
	LDPW.P 8(R2), (R4, R5)
	SUB    R4, R5                 // the lines in the row
	ADD    R4<<6, R1, R4
	ADD    R6<<6, R1, R6
	MOVD   R0, R7

line:
	PRFM    (R6), PLDL1KEEP
	ADD     $64, R6
	VLD1.P  64(R4), [V0.B16, V1.B16, V2.B16, V3.B16]
	VLD1.P  64(R7), [V4.B16, V5.B16, V6.B16, V7.B16]
	COMMON(V0, V4)
	COMMON(V1, V5)
	COMMON(V2, V6)
	COMMON(V3, V7)
	VADD    V1.B16, V0.B16, V0.B16
	VADD    V3.B16, V2.B16, V2.B16
	VADD    V2.B16, V0.B16, V0.B16
	VUADDLV V0.B16, V0
	VADD    V0, V29
	SUB     $1, R5
	CBNZ    R5, line
	SUB     $1, R3
	CBNZ    R3, row

	FMOVD F29, ret+32(FP)
	RET
