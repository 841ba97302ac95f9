package config

import (
	"context"
	"os"
	"strings"

	"xfer/internal/base/fault"
)

// ProfilePassword returns the first of XFER_PROFILE_PASSWORD, the first line of the profile's entry in
// profile_password_files, and the answer to prompt, which is nil where nobody can be asked.
func (h Host) ProfilePassword(ctx context.Context, profile string, prompt Prompt) (string, error) {
	if password := os.Getenv("XFER_PROFILE_PASSWORD"); password != "" {
		return password, nil
	} else if path := h.profilePasswordFiles[strings.ToUpper(profile)]; path != "" {
		text, err := readText(path, maxPasswordSize)
		if err != nil {
			return "", fault.Input.Errorf("no password for the profile %s: %w", profile, err)
		}
		return text[:strings.IndexAny(text+"\n", "\r\n")], nil
	} else if prompt == nil {
		return "", fault.Input.Errorf("the profile %s needs a password", profile).WithHint("set XFER_PROFILE_PASSWORD, or profile_password_files in the config")
	}
	return prompt(ctx, "Password for the profile "+profile+": ")
}
