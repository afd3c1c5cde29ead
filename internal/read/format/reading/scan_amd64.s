//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The 16 bytes from offset n on are the shuffle that moves a lane's first n bytes to its end,
// with zeros before them.
DATA alignRight<>+0(SB)/8, $0x8080808080808080
DATA alignRight<>+8(SB)/8, $0x8080808080808080
DATA alignRight<>+16(SB)/8, $0x0706050403020100
DATA alignRight<>+24(SB)/8, $0x0f0e0d0c0b0a0908
GLOBL alignRight<>(SB), RODATA|NOPTR, $32

// REPEAT fills a vector with a 64-bit word.
#define REPEAT(word, y) \
	MOVQ         $word, AX; \
	VMOVQ        AX, X0;    \
	VPBROADCASTQ X0, y

// LINE_ENDS sets a bit for each of 32 bytes that is an LF, or a CR with no LF after it.
#define LINE_ENDS(offset, bits) \
	VMOVDQU   offset(SI)(DX*1), Y0;           \
	VPCMPEQB  (offset+1)(SI)(DX*1), Y6, Y1; \
	VPCMPEQB  Y0, Y7, Y2;                     \
	VPCMPEQB  Y0, Y6, Y0;                     \
	VPANDN    Y2, Y1, Y1;                     \
	VPOR      Y0, Y1, Y0;                     \
	VPMOVMSKB Y0, bits

// NEXT_START takes the lowest bit out of AX, and writes the offset of the byte after it.
#define NEXT_START(to) \
	TZCNTQ AX, BX;          \
	BLSRQ  AX, AX;          \
	LEAQ   1(DX)(BX*1), BX; \
	MOVW   BX, to

// SIX_STARTS is NEXT_START six times, whether there are as many bits or not.
#define SIX_STARTS(to) \
	NEXT_START(0(to)); \
	NEXT_START(2(to)); \
	NEXT_START(4(to)); \
	NEXT_START(6(to)); \
	NEXT_START(8(to)); \
	NEXT_START(10(to))

// BLOCK_STARTS writes a start for each bit in BX:AX, and moves DI past them. It goes by sixes, so
// that its branch mostly goes the same way for every block.
#define BLOCK_STARTS \
	SHLQ    $32, BX;        \
	ORQ     BX, AX;         \
	POPCNTQ AX, CX;         \
	MOVQ    DI, R9;         \
more:                       \
	SIX_STARTS(R9);         \
	ADDQ    $12, R9;        \
	TESTQ   AX, AX;         \
	JNZ     more;           \
	LEAQ    (DI)(CX*2), DI

// findStartsAVX2 writes the offset after each line end in some blocks of 64 bytes, and returns
// how many there are.
//
// func findStartsAVX2(text *byte, blocks int, starts *uint16) int
TEXT ·findStartsAVX2(SB), NOSPLIT, $0-32
	MOVQ text+0(FP), SI
	MOVQ blocks+8(FP), R8
	MOVQ starts+16(FP), DI
	REPEAT(0x0a0a0a0a0a0a0a0a, Y6)
	REPEAT(0x0d0d0d0d0d0d0d0d, Y7)
	XORL DX, DX // the block's offset

block:
	LINE_ENDS(0, AX)
	LINE_ENDS(32, BX)
	BLOCK_STARTS
	ADDQ $64, DX
	DECQ R8
	JNZ  block
	SUBQ starts+16(FP), DI
	SHRQ $1, DI
	MOVQ DI, ret+24(FP)
	VZEROUPPER
	RET

// CELL_ENDS sets a bit for each of 32 bytes that is the separator, or no greater than CR.
#define CELL_ENDS(offset, bits) \
	VMOVDQU   offset(SI)(DX*1), Y0; \
	VPMINUB   Y0, Y7, Y1;           \
	VPCMPEQB  Y0, Y1, Y1;           \
	VPCMPEQB  Y0, Y6, Y0;           \
	VPOR      Y0, Y1, Y0;           \
	VPMOVMSKB Y0, bits

// findCellsAVX2 is findStartsAVX2 for the bytes that may end a cell.
//
// func findCellsAVX2(text *byte, blocks int, starts *uint16, separator byte) int
TEXT ·findCellsAVX2(SB), NOSPLIT, $0-40
	MOVQ         text+0(FP), SI
	MOVQ         blocks+8(FP), R8
	MOVQ         starts+16(FP), DI
	MOVBLZX      separator+24(FP), AX
	VMOVD        AX, X0
	VPBROADCASTB X0, Y6
	REPEAT(0x0d0d0d0d0d0d0d0d, Y7)
	XORL         DX, DX // the block's offset

block:
	CELL_ENDS(0, AX)
	CELL_ENDS(32, BX)
	BLOCK_STARTS
	ADDQ $64, DX
	DECQ R8
	JNZ  block
	SUBQ starts+16(FP), DI
	SHRQ $1, DI
	MOVQ DI, ret+32(FP)
	VZEROUPPER
	RET

// CONSTANTS loads what the macros below need.
#define CONSTANTS \
	REPEAT(0x3030303030303030, Y8);  \
	REPEAT(0x4646464646464646, Y9);  \
	REPEAT(0x7575757575757575, Y10); \
	REPEAT(0x010a010a010a010a, Y11); \
	REPEAT(0x0001006400010064, Y12); \
	REPEAT(0x0001271000012710, Y13); \
	REPEAT(100000000, Y14);          \
	LEAQ alignRight<>(SB), R11

// NOT_DIGITS sets a bit for each of the 32 bytes at R13 that is no digit. Adding 0x46 makes the
// digits the ten greatest signed bytes.
#define NOT_DIGITS(bits) \
	VPADDB    (R13), Y9, Y0; \
	VPCMPGTB  Y10, Y0, Y0;   \
	VPMOVMSKB Y0, bits;      \
	NOTL      bits

// CHECK stops unless the id of n digits at p has 1 to most of them, and no leading zero.
#define CHECK(p, n, most, fine) \
	LEAQ -1(n), DX;   \
	CMPQ DX, $most;   \
	JAE  stop;        \
	CMPB (p), $'0';   \
	JNE  fine;        \
	CMPQ n, $1;       \
	JNE  stop;        \
fine:

// CHECK_BETWEEN stops unless the byte may stand between the ids.
#define CHECK_BETWEEN(byte) \
	MOVBLZX byte, DX;                     \
	CMPB    Gaps_Between(R10)(DX*1), $0; \
	JEQ     stop

// CHECK_AFTER stops unless the byte may follow the second id.
#define CHECK_AFTER(byte) \
	MOVBLZX byte, DX;                   \
	CMPL    DX, $10;                    \
	JEQ     ended;                      \
	CMPL    DX, $13;                    \
	JEQ     ended;                      \
	CMPB    Gaps_After(R10)(DX*1), $0; \
	JEQ     stop;                       \
ended:

// DECIMALS reads two numbers of up to 16 digits, m at p and n at q, into the low words of the
// two lanes of Y0. It joins neighbouring digits into twos, fours, eights and sixteen.
#define DECIMALS(p, m, q, n) \
	VMOVDQU     (p), X0;                \
	VINSERTI128 $1, (q), Y0, Y0;        \
	VMOVDQU     (R11)(m*1), X1;         \
	VINSERTI128 $1, (R11)(n*1), Y1, Y1; \
	VPSUBB      Y8, Y0, Y0;             \
	VPSHUFB     Y1, Y0, Y0;             \
	VPMADDUBSW  Y11, Y0, Y0;            \
	VPMADDWD    Y12, Y0, Y0;            \
	VPACKUSDW   Y0, Y0, Y0;             \
	VPMADDWD    Y13, Y0, Y0;            \
	VPSRLQ      $32, Y0, Y1;            \
	VPMULUDQ    Y14, Y0, Y0;            \
	VPADDQ      Y1, Y0, Y0

// parsePairsAVX2 is scanPairs for one or more lines whose starts are known. It returns how many
// it took.
//
// func parsePairsAVX2(text *byte, starts *uint16, lines int, out *uint64, gaps *Gaps) int
TEXT ·parsePairsAVX2(SB), NOSPLIT, $0-48
	MOVQ text+0(FP), SI
	MOVQ starts+8(FP), R8
	MOVQ lines+16(FP), R9
	MOVQ out+24(FP), DI
	MOVQ gaps+32(FP), R10
	CONSTANTS
	REPEAT(0xffffffff00000000, Y7)
	XORL R12, R12 // the line

line:
	MOVWLZX      (R8)(R12*2), R13
	ADDQ         SI, R13              // the first id
	NOT_DIGITS(BX)
	TZCNTL       BX, AX               // its length
	BLSRL        BX, BX
	TZCNTL       BX, BX
	LEAQ         1(R13)(AX*1), CX     // the second id
	SUBQ         AX, BX
	DECQ         BX                   // its length
	CHECK(R13, AX, 10, first)
	CHECK(CX, BX, 10, second)
	CHECK_BETWEEN(-1(CX))
	CHECK_AFTER((CX)(BX*1))
	DECIMALS(CX, BX, R13, AX)
	VPTEST       Y7, Y0
	JNZ          stop                 // an id has more than 32 bits
	VEXTRACTI128 $1, Y0, X1
	VPUNPCKLDQ   X1, X0, X0
	VMOVQ        X0, (DI)(R12*8)
	INCQ         R12
	CMPQ         R12, R9
	JB           line

stop:
	MOVQ R12, ret+40(FP)
	VZEROUPPER
	RET

// INTEGER writes the id at R13, and moves R13 to the byte after it. It stops unless the id fits
// 64 bits. The last 16 digits take one lane, and any before them the other.
#define INTEGER(to, fine) \
	NOT_DIGITS(BX);             \
	TZCNTL       BX, BX;        \
	CHECK(R13, BX, 20, fine);   \
	XORL         DX, DX;        \
	MOVQ         BX, AX;        \
	SUBQ         $16, AX;       \
	CMOVQLT      DX, AX;        \
	SUBQ         AX, BX;        \
	LEAQ         (R13)(AX*1), CX; \
	DECIMALS(R13, AX, CX, BX);  \
	LEAQ         (CX)(BX*1), R13; \
	VMOVQ        X0, AX;        \
	VEXTRACTI128 $1, Y0, X1;    \
	VMOVQ        X1, BX;        \
	MOVQ         $10000000000000000, CX; \
	MULQ         CX;            \
	ADDQ         BX, AX;        \
	ADCQ         $0, DX;        \
	JNZ          stop;          \
	MOVQ         AX, to

// parseIntegersAVX2 is scanIntegers for one or more lines whose starts are known. It returns how
// many it took.
//
// func parseIntegersAVX2(text *byte, starts *uint16, lines int, out *uint64, gaps *Gaps) int
TEXT ·parseIntegersAVX2(SB), NOSPLIT, $0-48
	MOVQ text+0(FP), SI
	MOVQ starts+8(FP), R8
	MOVQ lines+16(FP), R9
	MOVQ out+24(FP), DI
	MOVQ gaps+32(FP), R10
	CONSTANTS
	XORL R12, R12 // the line

line:
	MOVWLZX (R8)(R12*2), R13
	ADDQ    SI, R13
	INTEGER(0(DI), first)
	CHECK_BETWEEN((R13))
	INCQ    R13
	INTEGER(8(DI), second)
	CHECK_AFTER((R13))
	ADDQ    $16, DI
	INCQ    R12
	CMPQ    R12, R9
	JB      line

stop:
	MOVQ R12, ret+40(FP)
	VZEROUPPER
	RET
