package modbus

import (
	"cmp"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

// point is one value in the register map.
type point struct {
	register.Entry
	value *float64 // where it is read to or written from
}

// block is one request and the points that it carries.
type block struct {
	frame.Request
	points []point
	// padding is what is known about the device's replies to a read of it.
	padding padding
	// rest is for a block of disturbances alone.
	rest wire.Rest
}

// wordsOf returns the part of the request that holds p.
func (b *block) wordsOf(p point) []uint16 {
	return b.Words[p.Address-b.Address:][:p.Type.Words()]
}

// disturbances counts those among the block's points.
func (b *block) disturbances() (n int) {
	for _, p := range b.points {
		if p.Role == register.Disturbance {
			n++
		}
	}
	return n
}

// planReads covers the points with as few reads as touch no other register.
func planReads(d *config.Device, points ...point) []*block { return plan(d, points, register.Reader) }

// planWrites does the same for writes. With function 5 or 6, each point has its own block.
func planWrites(d *config.Device, points ...point) []*block {
	return plan(d, points, func(table config.Table) frame.Function {
		switch {
		case table != config.TableCoil:
			return frame.Function(d.WriteFunction)
		case d.CoilFunction == int(frame.WriteCoils):
			return frame.WriteCoils
		}
		return frame.WriteCoil
	})
}

func plan(d *config.Device, points []point, function func(config.Table) frame.Function) []*block {
	points = slices.Clone(points)
	slices.SortStableFunc(points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.UnitID, b.UnitID), cmp.Compare(a.Table, b.Table), cmp.Compare(a.Address, b.Address))
	})
	var blocks []*block
	var b *block
	for _, p := range points {
		f := function(p.Table)
		if b == nil || !b.takes(p, f, min(f.Limit(), cmp.Or(d.MaxRegisters, f.Limit()))) {
			b = &block{Request: frame.Request{Unit: p.UnitID, Function: f, Address: p.Address}}
			blocks = append(blocks, b)
		}
		b.Words = make([]uint16, max(len(b.Words), int(p.Address-b.Address)+p.Type.Words()))
		b.points = append(b.points, p)
	}
	return blocks
}

// takes reports whether p, which does not lie before the block, can join it.
func (b *block) takes(p point, f frame.Function, limit int) bool {
	offset := int(p.Address) - int(b.Address)
	return p.UnitID == b.Unit && f == b.Function && offset <= len(b.Words) && offset+p.Type.Words() <= limit
}

// moveLast puts a unit's blocks behind the others.
func moveLast(blocks []*block, unit uint8) {
	rank := map[uint8]int{unit: 1}
	slices.SortStableFunc(blocks, func(a, b *block) int { return rank[a.Unit] - rank[b.Unit] })
}
