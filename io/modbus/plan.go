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
	entry register.Entry
	value *float64 // where it is read to or written from
}

// block is one request and the points that it carries.
type block struct {
	request frame.Request
	points  []point
	// padding is what is known about the device's replies to a read of it.
	padding padding
	// rest is for a block of disturbances alone.
	rest wire.Rest
}

// wordsOf returns the part of the request that holds p.
func (b *block) wordsOf(p point) []uint16 {
	return b.request.Words[p.entry.Address-b.request.Address:][:p.entry.Type.Words()]
}

// disturbances counts those among the block's points.
func (b *block) disturbances() (n int) {
	for _, p := range b.points {
		if p.entry.Role == register.Disturbance {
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
		return cmp.Or(cmp.Compare(a.entry.UnitID, b.entry.UnitID), cmp.Compare(a.entry.Table, b.entry.Table), cmp.Compare(a.entry.Address, b.entry.Address))
	})
	var blocks []*block
	var b *block
	for _, p := range points {
		f := function(p.entry.Table)
		if b == nil || !b.takes(p, f, min(f.Limit(), cmp.Or(d.MaxRegisters, f.Limit()))) {
			b = &block{request: frame.Request{Unit: p.entry.UnitID, Function: f, Address: p.entry.Address}}
			blocks = append(blocks, b)
		}
		b.request.Words = make([]uint16, max(len(b.request.Words), int(p.entry.Address-b.request.Address)+p.entry.Type.Words()))
		b.points = append(b.points, p)
	}
	return blocks
}

// takes reports whether p, which does not lie before the block, can join it.
func (b *block) takes(p point, f frame.Function, limit int) bool {
	offset := int(p.entry.Address) - int(b.request.Address)
	return p.entry.UnitID == b.request.Unit && f == b.request.Function && offset <= len(b.request.Words) && offset+p.entry.Type.Words() <= limit
}

// moveLast puts a unit's blocks behind the others.
func moveLast(blocks []*block, unit uint8) {
	rank := map[uint8]int{unit: 1}
	slices.SortStableFunc(blocks, func(a, b *block) int { return rank[a.request.Unit] - rank[b.request.Unit] })
}
