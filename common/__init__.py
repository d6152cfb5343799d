"""The little that every other folder shares. It uses only the standard library."""
