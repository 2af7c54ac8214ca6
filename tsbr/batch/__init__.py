"""Many comparisons in one call, and the plan file. The name `tsbr.batch` is `run.batch`."""
