"""Gives the cells of a run their rows of the AnnDatas that they descend from.

`origins` knows which row each cell descends from, `annotations` decides what of an AnnData still
holds, `joining` puts the rows of several together, and `assembly` makes the result of those.
"""
