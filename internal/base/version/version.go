// Package version tells which build of xfer or xferd is running.
package version

import (
	"cmp"
	"encoding/json"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// release is set by a packager: -ldflags "-X xfer/internal/base/version.release=v1.2.3".
var release string

// Info describes a build.
type Info struct {
	Version  string `json:"version"`
	Commit   string `json:"commit"` // empty where the build knew none
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// Current describes the running program.
func Current() Info {
	build, _ := debug.ReadBuildInfo()
	return describe(release, build)
}

func describe(release string, build *debug.BuildInfo) Info {
	info := Info{Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if build != nil {
		if build.Main.Version != "(devel)" {
			info.Version = build.Main.Version
		}
		for _, setting := range build.Settings {
			if setting.Key == "vcs.revision" {
				info.Commit = setting.Value
			}
		}
	}
	info.Version = cmp.Or(release, info.Version, "devel")
	return info
}

// String returns one line: v1.2.3 (go1.26.0, linux/amd64).
func (i Info) String() string { return fmt.Sprintf("%s (%s, %s)", i.Version, i.Go, i.Platform) }

// AddTo gives a program's root the version command and the --version flag.
func AddTo(root *cobra.Command) {
	root.Version = Current().String()
	root.SetVersionTemplate("{{.Root.Name}} {{.Version}}\n")
	var asJSON bool
	cmd := &cobra.Command{
		Use:               "version",
		Short:             "Print the version",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(Current())
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), root.Name(), Current())
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object")
	root.AddCommand(cmd)
}
