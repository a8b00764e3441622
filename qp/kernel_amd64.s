//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// EACHn applies an operation to n registers, each with its offset in bytes.
#define EACH1(OP) OP(0, Y0)
#define EACH2(OP) EACH1(OP); OP(32, Y1)
#define EACH4(OP) EACH2(OP); OP(64, Y2); OP(96, Y3)
#define EACH8(OP) EACH4(OP); OP(128, Y4); OP(160, Y5); OP(192, Y6); OP(224, Y7)

#define ZERO(at, sum)  VXORPD sum, sum, sum
#define LOAD(at, sum)  VMOVUPD at(BX)(R12*1), sum
#define ADD(at, sum)   VFMADD231PD at(AX), Y8, sum
#define STORE(at, sum) VMOVUPD sum, at(DI)(R12*1)

// BLOCKS does the columns from R12 on, in blocks of that many bytes for as long
// as one fits. A block's sums stay in registers while the rows go by.
#define BLOCKS(EACH, bytes, block, rows, row, store, done) \
block: \
	LEAQ  bytes(R12), R13; \
	CMPQ  R13, R8; \
	JGT   done; \
	EACH(ZERO); \
	TESTQ BX, BX; \
	JZ    rows; \
	EACH(LOAD); \
rows: \
	LEAQ  (SI)(R12*1), DX; \
	XORL  CX, CX; \
	TESTQ R10, R10; \
	JZ    store; \
row: \
	MOVQ  (R9)(CX*8), AX; \
	IMULQ R8, AX; \
	ADDQ  DX, AX; \
	VBROADCASTSD (R11)(CX*8), Y8; \
	EACH(ADD); \
	INCQ  CX; \
	CMPQ  CX, R10; \
	JLT   row; \
store: \
	EACH(STORE); \
	MOVQ  R13, R12; \
	JMP   block; \
done:

// func combine(t *table, dst, base []float64, rows []int, weights []float64)
TEXT ·combine(SB), NOSPLIT, $0-104
	CMPB ·hasAVX2(SB), $0
	JNE  vector
	JMP  ·combineGo(SB)

vector:
	MOVQ t+0(FP), AX
	MOVQ table_data(AX), SI
	MOVQ table_stride(AX), R8
	SHLQ $3, R8
	MOVQ dst_base+8(FP), DI
	MOVQ base_base+32(FP), BX
	MOVQ rows_base+56(FP), R9
	MOVQ rows_len+64(FP), R10
	MOVQ weights_base+80(FP), R11
	XORL R12, R12
	BLOCKS(EACH8, 256, block8, rows8, row8, store8, done8)
	BLOCKS(EACH4, 128, block4, rows4, row4, store4, done4)
	BLOCKS(EACH2, 64, block2, rows2, row2, store2, done2)
	BLOCKS(EACH1, 32, block1, rows1, row1, store1, done1)
	VZEROUPPER
	RET

// func worst(values, lower, upper, weights []float64, floor float64) (row int, violation float64)
TEXT ·worst(SB), NOSPLIT, $0-120
	CMPB ·hasAVX2(SB), $0
	JNE  vector
	JMP  ·worstGo(SB)

vector:
	MOVQ values_base+0(FP), SI
	MOVQ values_len+8(FP), DX
	MOVQ lower_base+24(FP), R8
	MOVQ upper_base+48(FP), R9
	MOVQ weights_base+72(FP), R10
	VBROADCASTSD floor+96(FP), Y0 // per lane: the largest violation so far,
	VPXOR    Y1, Y1, Y1           // and the first row of its group of four
	VPXOR    Y2, Y2, Y2           // the first row of the present group
	VPCMPEQQ Y3, Y3, Y3
	VPSLLQ   $2, Y3, Y3           // −4
	VMOVAPD  Y0, Y7
	XORL     CX, CX
	JMP      more

group:
	VMOVUPD (SI)(CX*8), Y4
	VMOVUPD (R8)(CX*8), Y5
	VSUBPD  Y4, Y5, Y5
	VSUBPD  (R9)(CX*8), Y4, Y4
	VMAXPD  Y5, Y4, Y4
	VMULPD  (R10)(CX*8), Y4, Y4
	VCMPPD  $0x1e, Y0, Y4, Y6 // greater, which the NaN of ∞·0 is not
	VMAXPD  Y0, Y4, Y0        // keeps Y0 against a NaN
	VPAND   Y2, Y6, Y6
	VPMAXUD Y6, Y1, Y1
	VPSUBQ  Y3, Y2, Y2
	ADDQ    $4, CX

more:
	CMPQ CX, DX
	JLT  group

	VPERMPD   $0x4e, Y0, Y4
	VMAXPD    Y0, Y4, Y4
	VPERMILPD $5, Y4, Y5
	VMAXPD    Y5, Y4, Y4 // the largest, in every lane
	VMOVSD    X4, violation+112(FP)
	MOVQ      $-1, AX
	VUCOMISD  X7, X4
	JLS       done
	VCMPPD    $0, Y0, Y4, Y6
	VMOVMSKPD Y6, AX
	BSFL      AX, AX
	LEAL      (AX)(AX*1), CX
	VMOVD     CX, X6
	VPERMD    Y1, Y6, Y1 // brings that lane's group to the front
	VMOVD     X1, CX
	ADDQ      CX, AX

done:
	MOVQ AX, row+104(FP)
	VZEROUPPER
	RET
