"""Results for Wang and Huang (2002): the score test."""
