"""The linear term of the log relative risk, with a normal prior on each coefficient."""
