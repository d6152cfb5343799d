"""What a paper says: claim files, their notation, and the precision of printed numbers."""
