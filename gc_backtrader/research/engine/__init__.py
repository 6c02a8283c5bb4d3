"""Running many settings at once: grids, compiled kernels and workers."""
