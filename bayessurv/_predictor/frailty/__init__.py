"""The frailty term of the log relative risk: one normal random effect for each group, which the group's rows share."""
