"""The machinery behind `show`, `plot` and `movie`. The engine decides what a picture shows."""
