"""The variables that limit the threads of polars, BLAS and DuckDB, which obeys Slurm's."""

THREAD_VARIABLES = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "SLURM_CPUS_ON_NODE")
