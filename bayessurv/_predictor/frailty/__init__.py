"""The frailty term of the log risk: one normal term for each group, which its rows share."""
