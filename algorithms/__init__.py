"""The shipped plugins, one file each. The registry imports this folder as `bench_algorithms`."""
