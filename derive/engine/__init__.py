"""From a query to its exact value: expanding names, sorting conditions and taking means."""
