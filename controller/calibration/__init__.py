"""Finding what each element really does. Nothing here may look inside the simulator."""
