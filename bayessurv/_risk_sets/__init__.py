"""The training rows arranged in time: who is at risk when, imputed event times, and estimates such as Kaplan-Meier."""
