"""How well each method predicts default: `python -m benchmarks.accuracy`."""
