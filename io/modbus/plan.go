package modbus

import (
	"cmp"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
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
}

// wordsOf returns the part of the request that holds p.
func (b *block) wordsOf(p point) []uint16 {
	return b.Words[p.Address-b.Address:][:p.Type.Words()]
}

// planReads covers the points with as few reads as touch no other register.
func planReads(points []point) []*block {
	return plan(points, frame.MaxRead, func(p point) frame.Function {
		if p.Table == config.TableInput {
			return frame.ReadInput
		}
		return frame.ReadHolding
	})
}

// planWrites does the same for writes. With function 6, each point has its own block.
func planWrites(points []point, f frame.Function) []*block {
	limit := frame.MaxWrite
	if f == frame.WriteSingle {
		limit = 1
	}
	return plan(points, limit, func(point) frame.Function { return f })
}

func plan(points []point, limit int, function func(point) frame.Function) []*block {
	points = slices.Clone(points)
	slices.SortStableFunc(points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.UnitID, b.UnitID), cmp.Compare(a.Table, b.Table), cmp.Compare(a.Address, b.Address))
	})
	var blocks []*block
	var b *block
	for _, p := range points {
		if b == nil || !b.takes(p, function(p), limit) {
			b = &block{Request: frame.Request{Unit: p.UnitID, Function: function(p), Address: p.Address}}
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
