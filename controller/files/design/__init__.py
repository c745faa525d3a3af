"""A reader for each table of the design file. controller.files.design.reader puts them together."""
