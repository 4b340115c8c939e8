"""The survey model: a hierarchical regression for indices, counts, presence and sparse amounts at many stations."""
