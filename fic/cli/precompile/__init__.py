"""`fic compile`: small workloads that reach every kernel, and the processes that run them."""
