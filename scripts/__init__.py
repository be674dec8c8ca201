"""Development tools: the benchmarks and the conformance runner."""
