"""Running generated code, and comparing its numbers with exact ones."""
