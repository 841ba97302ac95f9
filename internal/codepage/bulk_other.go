//go:build !amd64 || purego

package codepage

const hasVectors = false

func (*Bulk) byVectors(_, _ []byte) (written, read int) { return 0, 0 }
