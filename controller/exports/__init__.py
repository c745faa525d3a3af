"""Tables as files for firmware, FPGA builds, spreadsheets and simulators."""
