"""The static site: errata, every claim, rebuilt tables, a course and a power calculator."""
