//go:build (!amd64 && !arm64) || purego

package linalg

func supported() []*kernel { return nil }

func (kn *kernel) tiles(p *product, strip int) { tilesPortable(p, kn.width, strip) }
