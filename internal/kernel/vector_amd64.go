//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func vectorKernels() (kernels []*Kernel) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasBMI2 || !cpu.X86.HasPOPCNT {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL {
		kernels = append(kernels, wrap("avx512", pivotsAVX512, stepAVX512, narrowAVX512))
	}
	return append(kernels, wrap("avx2", pivotsAVX2, stepAVX2, narrowAVX2))
}
