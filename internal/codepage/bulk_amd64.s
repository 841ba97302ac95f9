//go:build !purego

#include "textflag.h"

// Both functions keep dst in DI, src in SI, and the bytes of src that remain in CX.

// LOAD reads up to 64 bytes into Z0, with zeros past the end, and marks those above 7F in K1.
#define LOAD \
	MOVQ       $-1, AX     \
	BZHIQ      CX, AX, BX  \
	CMPQ       CX, $64     \
	CMOVQLT    BX, AX      \
	KMOVQ      AX, K1      \
	VMOVDQU8.Z (SI), K1, Z0 \
	VPMOVB2M   Z0, K1

#define TABLE(at, a, b, c, d) \
	VMOVDQU8 (at+0)(DX), a   \
	VMOVDQU8 (at+64)(DX), b  \
	VMOVDQU8 (at+128)(DX), c \
	VMOVDQU8 (at+192)(DX), d

// LOOKUP translates Z0 by the table in a, b, c and d.
#define LOOKUP(a, b, c, d, out) \
	VMOVDQA64 Z0, out     \
	VMOVDQA64 Z0, Z7      \
	VPERMI2B  b, a, out   \
	VPERMI2B  d, c, Z7    \
	VMOVDQU8  Z7, K1, out

// EMIT writes the bytes of z that K2 marks, as BX does too.
#define EMIT(z) \
	VPCOMPRESSB z, K2, z \
	VMOVDQU8    z, (DI)  \
	POPCNTQ     BX, BX   \
	ADDQ        BX, DI

#define EMIT_NONZERO(z) \
	VPTESTMB z, z, K2 \
	KMOVQ    K2, BX   \
	EMIT(z)

#define SPLAT(value, z) \
	MOVL         $value, AX \
	VPBROADCASTB AX, z

// Unpacking works within each 16 bytes, so groups of four are transposed beforehand.
DATA transposed<>+0(SB)/8, $0x0D0905010C080400
DATA transposed<>+8(SB)/8, $0x0F0B07030E0A0602
GLOBL transposed<>(SB), RODATA|NOPTR, $16

// func widen(dst, src *byte, size int, planes *[3][256]byte) (written, read int)
TEXT ·widen(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ size+16(FP), CX
	MOVQ planes+24(FP), DX
	TABLE(0, Z16, Z17, Z18, Z19)
	TABLE(256, Z20, Z21, Z22, Z23)
	TABLE(512, Z24, Z25, Z26, Z27)
	VPMOVZXBD transposed<>(SB), Z28
	VPXORQ    Z29, Z29, Z29

next:
	LOAD
	LOOKUP(Z16, Z17, Z18, Z19, Z1)
	LOOKUP(Z20, Z21, Z22, Z23, Z2)
	LOOKUP(Z24, Z25, Z26, Z27, Z3)
	VPTESTNMB Z1, Z1, K2
	KMOVQ     K2, R8
	TESTQ     R8, R8
	JZ        spread

	// Drop everything from the first stop on.
	BLSMSKQ    R8, AX
	SHRQ       $1, AX
	KMOVQ      AX, K2
	VMOVDQU8.Z Z1, K2, Z1
	VMOVDQU8.Z Z2, K2, Z2
	VMOVDQU8.Z Z3, K2, Z3

spread:
	// Give each character four bytes, and squeeze out the zeros.
	VPERMD     Z1, Z28, Z1
	VPERMD     Z2, Z28, Z2
	VPERMD     Z3, Z28, Z3
	VPUNPCKLBW Z2, Z1, Z4
	VPUNPCKHBW Z2, Z1, Z5
	VPUNPCKLBW Z29, Z3, Z6
	VPUNPCKHBW Z29, Z3, Z7
	VPUNPCKLWD Z6, Z4, Z0
	VPUNPCKHWD Z6, Z4, Z1
	VPUNPCKLWD Z7, Z5, Z2
	VPUNPCKHWD Z7, Z5, Z3
	EMIT_NONZERO(Z0)
	EMIT_NONZERO(Z1)
	EMIT_NONZERO(Z2)
	EMIT_NONZERO(Z3)
	TESTQ R8, R8
	JNZ   stopped
	ADDQ  $64, SI
	SUBQ  $64, CX
	JMP   next

stopped:
	TZCNTQ R8, R8
	ADDQ   R8, SI
	SUBQ   dst+0(FP), DI
	SUBQ   src+8(FP), SI
	MOVQ   DI, written+32(FP)
	MOVQ   SI, read+40(FP)
	VZEROUPPER
	RET

// Each round takes the characters that start in its first 62 bytes. So the next address never waits for a result.
// R13 marks the bytes at a round's start that belong to the last round's final character.
//
// func narrow(dst, src *byte, size int, table *[256]byte) (written, read int)
TEXT ·narrow(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ size+16(FP), CX
	MOVQ table+24(FP), DX
	TABLE(0, Z16, Z17, Z18, Z19)
	SPLAT(0xE0, Z20)
	SPLAT(0xB8, Z21)
	SPLAT(0xB9, Z22)
	SPLAT(0xC0, Z23)
	SPLAT(0x40, Z24)
	XORQ R13, R13

next:
	LOAD

	// A Thai character is E0, B8 or B9, and a byte from 80 to BF. That byte, plus 40 after B9, is its place in the table.
	VPCMPEQB Z20, Z0, K2
	VPCMPEQB Z21, Z0, K3
	VPCMPEQB Z22, Z0, K4
	VPCMPGTB Z0, Z23, K5
	KORQ     K4, K3, K3
	KSHIFTLQ $1, K4, K4
	KANDQ    K5, K4, K4
	KMOVQ    K2, R8
	KMOVQ    K3, R9
	KMOVQ    K5, R10
	SHLQ     $2, R8
	SHLQ     $1, R9
	ANDQ     R9, R8
	ANDQ     R10, R8
	VPADDB   Z24, Z0, K4, Z0
	LOOKUP(Z16, Z17, Z18, Z19, Z1)

	// R8 marks the last byte of each Thai character that the table has, and R9 the ASCII that it has.
	VPTESTMB Z1, Z1, K2
	KMOVQ    K2, R10
	KMOVQ    K1, R9
	ANDNQ    R10, R9, R9
	ANDQ     R10, R8

	// R10 marks all bytes of those Thai characters, and R11 counts the bytes before the first stop.
	MOVQ   R8, R10
	SHRQ   $2, R10
	LEAQ   (R10)(R10*2), R10
	ORQ    R8, R10
	MOVQ   R10, R11
	ORQ    R9, R11
	ORQ    R13, R11
	NOTQ   R11
	TZCNTQ R11, R11
	CMPQ   R11, $62
	JLT    stopped

	MOVQ  $62, R11
	BZHIQ R11, R9, BX
	ORQ   R8, BX
	KMOVQ BX, K2
	EMIT(Z1)
	MOVQ  R10, R13
	SHRQ  $62, R13
	ADDQ  $62, SI
	SUBQ  $62, CX
	JMP   next

stopped:
	ORQ   R8, R9
	BZHIQ R11, R9, BX
	KMOVQ BX, K2
	EMIT(Z1)
	ADDQ  R11, SI
	SUBQ  dst+0(FP), DI
	SUBQ  src+8(FP), SI
	MOVQ  DI, written+32(FP)
	MOVQ  SI, read+40(FP)
	VZEROUPPER
	RET
