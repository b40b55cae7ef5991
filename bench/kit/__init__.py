"""The check that scripts/kit packs. It may import only Python's standard library."""
