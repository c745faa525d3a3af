"""The simulators of `sim`, set up from a design."""
