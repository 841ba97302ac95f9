package fault

import (
	"context"
	"errors"
	"fmt"
	"testing"
)

func TestExitStatusSurvivesWrapping(t *testing.T) {
	for _, c := range []struct {
		err  error
		want int
	}{
		{errors.New("plain"), 1},
		{context.Canceled, 1},
		{Input.Errorf("bad"), 2},
		{NotFound.Errorf("none"), 3},
		{MarkUncertain(Denied.Errorf("full"), "look"), 3},
	} {
		if got := ExitStatus(fmt.Errorf("file: %w", c.err)); got != c.want {
			t.Errorf("%v: status %d, want %d", c.err, got, c.want)
		}
	}
}

func TestUncertainShowsThroughAnOuterKind(t *testing.T) {
	cut := errors.New("cut")
	if !IsUncertain(Canceled.Errorf("stopped: %w", MarkUncertain(cut, "look"))) {
		t.Error("the mark was lost")
	}
	if IsUncertain(Failed.Errorf("upload: %w", cut)) {
		t.Error("an unmarked error is uncertain")
	}
}
