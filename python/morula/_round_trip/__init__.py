"""Gives the cells of a run their rows of the AnnDatas that they descend from.

`origins` knows which row each cell descends from, and `record` keeps that in a run's folder.
`annotations` decides what of an AnnData still holds, `followers` looks after the columns that the
engine keeps under other names, `joining` puts the rows of several together, and `assembly` makes
the result of those.
"""
