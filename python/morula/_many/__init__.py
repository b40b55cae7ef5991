"""The machinery of `sweep`, `converge` and `fit`, which each make many runs."""
