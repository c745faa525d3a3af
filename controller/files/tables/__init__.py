"""Files of rows and columns, which all come in through `columns.py`; and the table of beams."""
