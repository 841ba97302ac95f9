package web

import "xfer/internal/daemon/queue"

// The chart's plot, in the units of its SVG.
const (
	plotLeft, plotBottom, plotHeight = 48, 110, 100
	stepWidth                        = 22
	stepsPerLabel                    = 6
)

// chart has a pair of bars for each step: retries, and NAKs.
type chart struct {
	Steps         []chartStep
	Top           int64
	Retries, NAKs int64
}

type chartStep struct {
	queue.Activity
	X          int
	Label      string
	Retry, NAK chartBar
}

type chartBar struct{ Y, Height int64 }

func newChart(activity []queue.Activity) chart {
	c := chart{Top: 1}
	for _, a := range activity {
		c.Top, c.Retries, c.NAKs = max(c.Top, a.Retries, a.NAKs), c.Retries+a.Retries, c.NAKs+a.NAKs
	}
	// Rounded up, so that one fault still shows beside thousands.
	bar := func(n int64) chartBar {
		height := (n*plotHeight + c.Top - 1) / c.Top
		return chartBar{plotBottom - height, height}
	}
	for i, a := range activity {
		step := chartStep{Activity: a, X: plotLeft + i*stepWidth, Retry: bar(a.Retries), NAK: bar(a.NAKs)}
		if (len(activity)-1-i)%stepsPerLabel == 0 {
			step.Label = a.Start.Local().Format("15:04 MST")
		}
		c.Steps = append(c.Steps, step)
	}
	return c
}
