package line

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestSettingsThatADriverHasNotTakenAreNamed(t *testing.T) {
	asked := Endpoint{Baud: 115200, Parity: "odd", Stop: 2}
	const right = unix.PARENB | unix.PARODD | unix.CSTOPB
	for want, got := range map[string]unix.Termios{
		"":              {Ospeed: 115385, Cflag: right},
		"stays at 9600": {Ospeed: 9600, Cflag: right},
		"stays at even": {Ospeed: 115200, Cflag: right &^ unix.PARODD},
		"stop=2":        {Ospeed: 115200, Cflag: right &^ unix.CSTOPB},
	} {
		if err := compareSettings(&got, asked, true); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
