"""Links to shifters and analyzers: transports, wire protocols and chip encoders."""
