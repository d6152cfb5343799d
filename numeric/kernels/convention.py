"""How compiled code is called, which the compiler and the caller must agree on."""

Signature = tuple[tuple[str, int], ...]  # dtype and dimensions of each argument; 0 for an integer
ENTRY = "sibkit_kernel"
