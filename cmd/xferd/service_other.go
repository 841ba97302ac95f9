//go:build !windows

package main

import (
	"context"
	"io"

	"xfer/internal/base/fault"
)

func runAsService(func(context.Context, io.Writer) int) (isService bool) { return false }

func manageService(context.Context, string, *app) error {
	return fault.Input.Errorf("xferd service is for Windows").WithHint("the .deb has a unit for systemd: systemctl enable --now xferd")
}
