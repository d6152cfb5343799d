"""The papers' simulations, run again and judged by the Monte Carlo error of both sides."""
