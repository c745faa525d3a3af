"""One local search: a start, descent on continuous phases, sequential rounding and annealing."""
