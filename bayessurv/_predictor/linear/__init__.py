"""The linear term of the log risk, with a normal prior on each coefficient."""
