"""The HTTP service that shares one device, and its client."""
