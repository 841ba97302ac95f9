package wire

import (
	"github.com/dustin/go-humanize"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// StoreTraits are those of the built-in host, which is at the other end unless the reply to the logon has a Gateway.
func StoreTraits() transfer.Traits {
	return transfer.Traits{
		Codepage: "838", Catalog: true, KeepsRecords: true, Selects: true, Profiles: true, Housekeeping: true, Commands: true,
	}
}

// StoreName reads a name as the built-in host does.
func StoreName(spelled string) (transfer.Name, error) {
	name, err := cms.Parse(spelled)
	if err != nil {
		return transfer.Name{}, err
	}
	return transfer.Name{Remote: name.String(), Local: name.Local()}, nil
}

// Gateway describes the host to which the other end passes the requests on.
type Gateway struct {
	Host transfer.Traits `json:"host"`
	// Largest is the size of the largest file that it can hold.
	Largest int64 `json:"largest"`
}

// ErrTooLarge refuses a file of more than Gateway.Largest.
func ErrTooLarge(largest int64) error {
	return fault.Denied.Errorf("the gateway takes no file over %s", humanize.IBytes(uint64(largest))).
		WithHint("its operator can raise --spool-limit")
}
