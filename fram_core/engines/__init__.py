"""The offline and the causal engine, the methods that run on them, and their kernels."""
