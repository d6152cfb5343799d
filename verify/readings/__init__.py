"""What a user's letters may mean: the notations, and a formula as it reads under each."""
