"""Reading an array through a receiver and a turntable. Nothing here may look inside the simulator."""
