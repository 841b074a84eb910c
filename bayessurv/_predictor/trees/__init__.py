"""A sum of regression trees in the log relative risk, which finds interactions and thresholds.

A sum of trees is called a *forest*. Each tree sends a row down through a few *splits* to one of its *leaves*, and adds
that leaf's value to the row's log risk. A split compares one column with a threshold. Every column is *binned* once, so
that a threshold is just the index of a bin, which is called a *cut point*.
"""
