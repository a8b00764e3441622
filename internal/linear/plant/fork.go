package plant

// Become puts the simulator into the state of another of the same plant, so that
// it can look ahead while the other keeps the present.
func (s *Simulator) Become(other *Simulator) {
	copy(s.Y, other.Y)
	copy(s.Push, other.Push)
	for i, x := range other.x {
		copy(s.x[i], x)
	}
	for k, u := range other.past {
		copy(s.past[k], u)
	}
	s.now = other.now
}
