"""Support for Numba kernels: compiling and caching, vectors, threads and buffers."""
