package yardstick

import "slices"

// Coupled returns the plants with several inputs and outputs. Their sources count
// time in minutes; here each minute is a second.
func Coupled() []Plant { return []Plant{WoodBerry(), IllConditioned(), Shell()} }

func firstOrder(gain, lag, delay float64) Transfer { return lagged(gain, delay, lag) }

// WoodBerry is Wood and Berry's distillation column. Its feed is measured.
func WoodBerry() Plant {
	return Plant{
		Name: "wood-berry", Period: 1, ResponseTime: 25,
		Inputs:  []Input{{Min: -1, Max: 1, Amplitude: 0.15}, {Min: -1, Max: 1, Amplitude: 0.1}},
		Outputs: []Output{{Noise: 0.01}, {Noise: 0.01}},
		G: [][]Transfer{
			{firstOrder(12.8, 16.7, 1), firstOrder(-18.9, 21, 3)},
			{firstOrder(6.6, 10.9, 7), firstOrder(-19.4, 14.4, 3)},
		},
		Disturbance: [][]Transfer{{firstOrder(3.8, 14.9, 8.1)}, {firstOrder(4.9, 13.2, 3.4)}},
		Load:        []float64{0.1, 0.05},
		Task:        Task{Setpoints: [][]float64{{0, 0}, {1, 0}, {1, 1}}},
	}
}

// IllConditioned is Skogestad's distillation column, whose gain is 142 times as
// large in one direction as in the other. In its task the actuators err by ±20 %.
func IllConditioned() Plant {
	return Plant{
		Name: "ill-conditioned", Period: 1, ResponseTime: 75,
		Inputs:  slices.Repeat([]Input{{Min: -2, Max: 2, Amplitude: 0.05}}, 2),
		Outputs: []Output{{Noise: 0.01}, {Noise: 0.01}},
		G: [][]Transfer{
			{firstOrder(87.8, 75, 1), firstOrder(-86.4, 75, 1)},
			{firstOrder(108.2, 75, 1), firstOrder(-109.6, 75, 1)},
		},
		Load: []float64{0.05, 0},
		Task: Task{Setpoints: [][]float64{{0, 0}, {1, 0}, {1, 1}}, Gains: []float64{1.2, 0.8}},
	}
}

// Shell is the Shell heavy oil fractionator, with one measured disturbance.
func Shell() Plant {
	return Plant{
		Name: "shell", Period: 4, ResponseTime: 80,
		Inputs:  slices.Repeat([]Input{{Min: -0.5, Max: 0.5, Amplitude: 0.1}}, 3),
		Outputs: slices.Repeat([]Output{{Noise: 0.002}}, 3),
		G: [][]Transfer{
			{firstOrder(4.05, 50, 27), firstOrder(1.77, 60, 28), firstOrder(5.88, 50, 27)},
			{firstOrder(5.39, 50, 18), firstOrder(5.72, 60, 14), firstOrder(6.9, 40, 15)},
			{firstOrder(4.38, 33, 20), firstOrder(4.42, 44, 22), firstOrder(7.2, 19, 0)},
		},
		Disturbance: [][]Transfer{{firstOrder(1.44, 40, 27)}, {firstOrder(1.83, 20, 15)}, {firstOrder(1.26, 32, 0)}},
		Load:        []float64{0.03, 0, 0.03},
		Task:        Task{Setpoints: [][]float64{{0, 0, 0}, {0.2, 0.2, 0.2}, {0.1, 0.2, 0.1}}},
	}
}
