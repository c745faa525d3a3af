"""A reader for each table of the design file. controller.inputs.design_file puts them together."""
