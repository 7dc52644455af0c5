"""How fast Ratehouse is beside other ways to do the same work: `python -m benchmarks.speed`."""
