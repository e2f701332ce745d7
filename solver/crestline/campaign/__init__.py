"""Job files, cases, the work queue, checkpoints and SLURM."""
