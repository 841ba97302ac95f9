package version

import (
	"runtime/debug"
	"testing"
)

func TestReleaseComesBeforeTheModulesVersion(t *testing.T) {
	tagged := &debug.BuildInfo{Main: debug.Module{Version: "v1.0.0"}, Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: "abc123"}}}
	for _, c := range []struct {
		release         string
		build           *debug.BuildInfo
		version, commit string
	}{
		{"", nil, "devel", ""},
		{"", &debug.BuildInfo{Main: debug.Module{Version: "(devel)"}}, "devel", ""},
		{"", tagged, "v1.0.0", "abc123"},
		{"v2.0.0", tagged, "v2.0.0", "abc123"},
	} {
		if got := describe(c.release, c.build); got.Version != c.version || got.Commit != c.commit {
			t.Errorf("got %+v, want %s and %q", got, c.version, c.commit)
		}
	}
}
