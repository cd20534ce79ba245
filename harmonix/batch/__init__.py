"""Many cases and many samples on a pool of workers, and stored baselines."""
