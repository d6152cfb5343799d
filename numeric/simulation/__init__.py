"""Gene dropping: simulated studies, empirical power and empirical p-values."""
