//go:build !amd64 && !arm64

package kernel

func vectorised() []*CPU { return nil }
