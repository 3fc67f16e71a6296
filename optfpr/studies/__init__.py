"""Work that solves many problems: the comparison with the paper, sweeps, instances and benchmarks."""
