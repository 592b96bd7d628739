"""What the benchmarks and the tests share: tables, peers, and the running and publishing of measurements."""
