"""Results for Haseman and Elston (1972): the regression in sib pairs."""
