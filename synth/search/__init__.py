"""The search for amplitudes, codes and geometry. `run.synthesize` is the way in."""
