"""Files as text, cells and tables, and output that appears whole or not at all."""
