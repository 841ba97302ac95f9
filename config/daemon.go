package config

// Daemon is the settings of xferd.
type Daemon struct{}

// HostQueue is how xferd shares out a host.
type HostQueue struct{}

type daemonEntry struct{}

type hostQueueEntry struct{}

func (c *Config) takeDaemon(daemonEntry, string) error { return nil }

func (hostQueueEntry) checked() (HostQueue, error) { return HostQueue{}, nil }
