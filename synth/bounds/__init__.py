"""Proofs that a limit is out of reach. Each relaxes the design, so no table can beat what it gives."""
