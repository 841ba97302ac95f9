package hft

import (
	"testing"

	"xfer/internal/host/hosttest"
	"xfer/internal/transfer/linktest"
)

func TestTheStoreConforms(t *testing.T) {
	linktest.Run(t, linktest.Subject{New: func(t *testing.T) linktest.Host {
		store := hosttest.New(t)
		link := StoreLink{Store: store.Store, User: hosttest.User, Password: hosttest.Password}
		return linktest.Host{Link: link, Stored: store.Stored, Plant: store.Plant}
	}})
}
