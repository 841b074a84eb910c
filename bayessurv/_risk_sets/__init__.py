"""The training rows arranged in time: who is at risk when, imputed events, and the classical estimates."""
