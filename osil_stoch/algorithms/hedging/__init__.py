"""Programs by scenario, for mpi-sppy and its progressive hedging."""
