//go:build !purego

#include "textflag.h"

// This file is edited directly; only the amd64 kernels are generated.
//
// A product is two lookups, one for each nibble of a byte. Instructions of one
// kind stand together so that an in-order core (Cortex-A53) need not wait for
// each result.

#define TABLES  R0
#define VECTOR  R1 // dst or src
#define LEFT    R2 // bytes of VECTOR still to do
#define FACTORS R3
#define COUNT   R4
#define ROWS    R5
#define STRIDE  R6
#define ROW     R7
#define INDEX   R8
#define ENTRY   R9

#define LOW_TABLE  V28
#define HIGH_TABLE V29
#define LOW_NIBBLE V30

#define FIRST_ROW \
	MOVD ROWS, ROW; \
	MOVD ZR, INDEX

#define LOOK_UP_FACTOR \
	MOVBU (FACTORS)(INDEX), ENTRY; \
	ADD   ENTRY<<5, TABLES, ENTRY; \
	VLD1  (ENTRY), [LOW_TABLE.B16, HIGH_TABLE.B16]

#define NEXT_ROW(loop) \
	ADD STRIDE, ROW; \
	ADD $1, INDEX;   \
	CMP COUNT, INDEX; \
	BLO loop

// ADVANCE steps to the right, and leaves the flags of LEFT.
#define ADVANCE(bytes) \
	ADD  bytes, VECTOR; \
	ADD  bytes, ROWS;   \
	SUBS bytes, LEFT

// SPLIT_LINE loads 64 bytes: low nibbles to V4-V7, high ones to V8-V11.
#define SPLIT_LINE(from) \
	VLD1  (from), [V4.B16, V5.B16, V6.B16, V7.B16]; \
	VUSHR $4, V4.B16, V8.B16;             \
	VUSHR $4, V5.B16, V9.B16;             \
	VUSHR $4, V6.B16, V10.B16;            \
	VUSHR $4, V7.B16, V11.B16;            \
	VAND  LOW_NIBBLE.B16, V4.B16, V4.B16; \
	VAND  LOW_NIBBLE.B16, V5.B16, V5.B16; \
	VAND  LOW_NIBBLE.B16, V6.B16, V6.B16; \
	VAND  LOW_NIBBLE.B16, V7.B16, V7.B16

// MULTIPLY_ADD_LINE adds the factor times the split line to V0-V3.
#define MULTIPLY_ADD_LINE \
	VTBL V8.B16, [HIGH_TABLE.B16], V16.B16;  \
	VTBL V9.B16, [HIGH_TABLE.B16], V17.B16;  \
	VTBL V10.B16, [HIGH_TABLE.B16], V18.B16; \
	VTBL V11.B16, [HIGH_TABLE.B16], V19.B16; \
	VTBL V4.B16, [LOW_TABLE.B16], V12.B16;   \
	VTBL V5.B16, [LOW_TABLE.B16], V13.B16;   \
	VTBL V6.B16, [LOW_TABLE.B16], V14.B16;   \
	VTBL V7.B16, [LOW_TABLE.B16], V15.B16;   \
	VEOR V16.B16, V0.B16, V0.B16;            \
	VEOR V17.B16, V1.B16, V1.B16;            \
	VEOR V18.B16, V2.B16, V2.B16;            \
	VEOR V19.B16, V3.B16, V3.B16;            \
	VEOR V12.B16, V0.B16, V0.B16;            \
	VEOR V13.B16, V1.B16, V1.B16;            \
	VEOR V14.B16, V2.B16, V2.B16;            \
	VEOR V15.B16, V3.B16, V3.B16

// func dotNEON(tables *[256][32]byte, dst, factors, rows []byte, stride int)
TEXT ·dotNEON(SB), NOSPLIT, $0-88
	MOVD  tables+0(FP), TABLES
	MOVD  dst_base+8(FP), VECTOR
	MOVD  dst_len+16(FP), LEFT
	MOVD  factors_base+32(FP), FACTORS
	MOVD  factors_len+40(FP), COUNT
	MOVD  rows_base+56(FP), ROWS
	MOVD  stride+80(FP), STRIDE
	VMOVI $15, LOW_NIBBLE.B16

line:
	CMP   $64, LEFT
	BLT   vector
	VMOVI $0, V0.B16
	VMOVI $0, V1.B16
	VMOVI $0, V2.B16
	VMOVI $0, V3.B16
	FIRST_ROW

lineRows:
	LOOK_UP_FACTOR
	SPLIT_LINE(ROW)
	MULTIPLY_ADD_LINE
	NEXT_ROW(lineRows)
	VST1 [V0.B16, V1.B16, V2.B16, V3.B16], (VECTOR)
	ADVANCE($64)
	BGT  line
	RET

vector:
	// The last vector steps back, to end where dst ends.
	SUBS  $16, LEFT, R10
	CSEL  LT, R10, ZR, R10
	ADVANCE(R10)
	VMOVI $0, V0.B16
	FIRST_ROW

vectorRows:
	LOOK_UP_FACTOR
	VLD1  (ROW), [V4.B16]
	VUSHR $4, V4.B16, V8.B16
	VAND  LOW_NIBBLE.B16, V4.B16, V4.B16
	VTBL  V8.B16, [HIGH_TABLE.B16], V8.B16
	VTBL  V4.B16, [LOW_TABLE.B16], V4.B16
	VEOR  V8.B16, V0.B16, V0.B16
	VEOR  V4.B16, V0.B16, V0.B16
	NEXT_ROW(vectorRows)
	VST1  [V0.B16], (VECTOR)
	ADVANCE($16)
	BGT   vector
	RET

// func spreadNEON(tables *[256][32]byte, src, factors, rows []byte, stride int)
TEXT ·spreadNEON(SB), NOSPLIT, $0-88
	MOVD  tables+0(FP), TABLES
	MOVD  src_base+8(FP), VECTOR
	MOVD  src_len+16(FP), LEFT
	MOVD  factors_base+32(FP), FACTORS
	MOVD  factors_len+40(FP), COUNT
	MOVD  rows_base+56(FP), ROWS
	MOVD  stride+80(FP), STRIDE
	VMOVI $15, LOW_NIBBLE.B16

line:
	SPLIT_LINE(VECTOR)
	FIRST_ROW

lineRows:
	LOOK_UP_FACTOR
	VLD1 (ROW), [V0.B16, V1.B16, V2.B16, V3.B16]
	MULTIPLY_ADD_LINE
	VST1 [V0.B16, V1.B16, V2.B16, V3.B16], (ROW)
	NEXT_ROW(lineRows)
	ADVANCE($64)
	BGT  line
	RET
