"""riverfit against its peers, on the same work, on one core, in the same run."""
