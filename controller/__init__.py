"""beamctl: design files, commands, exports, the service and the terminal UI."""
