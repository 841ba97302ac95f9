package web

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
)

const (
	addressFile = "address"
	// ReloadRoute is where a daemon mounts its ReloadHandler.
	ReloadRoute = "POST " + apiRoot + "/reload"
	reloadWait  = time.Minute
)

// Announce notes in the data folder where its daemon listens, which a changed config no longer tells. withdraw undoes that.
func Announce(dataDir string, address net.Addr) (withdraw func(), _ error) {
	path := filepath.Join(dataDir, addressFile)
	return func() { _ = os.Remove(path) }, safefile.WriteFile(path, []byte(Reachable(address.String())+"\n"), 0o600)
}

// Reachable turns a listener's address into one that can be called from this machine.
func Reachable(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port)
}

// ReloadHandler answers with the verdict of reload.
func ReloadHandler(token Token, reload func(context.Context) error) http.Handler {
	return api(&server{token: token}, func(r *http.Request) (outcome, error) { return outcome{}, reload(r.Context()) })
}

// AskReload has the daemon of a data folder read its config again, and returns its verdict.
func AskReload(ctx context.Context, dataDir string) error {
	const hint = "start it; or if data_dir has changed, restart it"
	address, err := os.ReadFile(filepath.Join(dataDir, addressFile))
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Failed.Errorf("no xferd is running with the data in %s", dataDir).WithHint(hint)
	} else if err != nil {
		return err
	}
	token, err := LoadToken(dataDir)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+strings.TrimSpace(string(address))+apiRoot+"/reload", nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+string(token))
	// Its own transport, so that no proxy of the environment sees the token.
	response, err := (&http.Client{Transport: new(http.Transport), Timeout: reloadWait}).Do(request)
	if err != nil {
		return fault.Failed.Errorf("xferd does not answer: %w", err).WithHint(hint)
	}
	defer func() { _ = response.Body.Close() }()
	var refusal apiError
	if err := json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&refusal); err != nil {
		return fault.Failed.Errorf("what answers is no xferd: %s", response.Status)
	}
	switch response.StatusCode {
	case http.StatusOK:
		return nil
	case http.StatusConflict:
		return fault.Input.Errorf("the old config stays in force: %s", refusal.Error)
	}
	return fault.Failed.Errorf("the old config stays in force: %s", refusal.Error)
}
