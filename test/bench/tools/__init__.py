"""What the benchmarks share: problems, peers, timing, tables and plots."""
