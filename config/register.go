package config

// Register locates a number on a Modbus device: value = raw·Scale + Offset.
type Register struct {
	UnitID uint8
	Table  Table
	// Address is the address on the wire, from 0.
	Address       uint16
	Type          Type
	Order         Order
	Scale, Offset float64
}

// Table is a Modbus register table.
type Table string

// The register tables.
const (
	TableHolding Table = "holding"
	TableInput   Table = "input"
	// The tables of single bits, whose Type is Bit. Discrete inputs are read-only.
	TableCoil     Table = "coil"
	TableDiscrete Table = "discrete"
)

func (t Table) holdsBits() bool { return t == TableCoil || t == TableDiscrete }

// Type is the binary format of a number in one or more registers.
type Type string

// The formats.
const (
	Int16   Type = "int16"
	Uint16  Type = "uint16"
	Int32   Type = "int32"
	Uint32  Type = "uint32"
	Float32 Type = "float32"
	Float64 Type = "float64"
	Bit     Type = "bit"
)

// Words returns the number of 16-bit registers that the type fills. A bit counts as one.
func (t Type) Words() int {
	switch t {
	case Int16, Uint16, Bit:
		return 1
	case Float64:
		return 4
	default:
		return 2
	}
}

// Order is the order of bytes on the wire, with A the most significant.
type Order string

// The byte orders.
const (
	ABCD Order = "ABCD"
	CDAB Order = "CDAB"
	BADC Order = "BADC"
	DCBA Order = "DCBA"
)
