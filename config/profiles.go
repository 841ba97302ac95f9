package config

import (
	"context"
	"os"

	"xfer/internal/fault"
)

// ProfilePassword returns XFER_PROFILE_PASSWORD, or else the answer to prompt, which is nil where nobody can be asked.
func (h Host) ProfilePassword(ctx context.Context, profile string, prompt Prompt) (string, error) {
	if password := os.Getenv("XFER_PROFILE_PASSWORD"); password != "" {
		return password, nil
	} else if prompt == nil {
		return "", fault.Input.Errorf("the profile %s needs a password", profile).WithHint("set XFER_PROFILE_PASSWORD")
	}
	return prompt(ctx, "Password for the profile "+profile+": ")
}
