"""All that knows of the insides of Numba and LLVM."""
