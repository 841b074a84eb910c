"""What a fit leaves: the `Fit`, its `Curves`, and the summaries that are written once for any `Curves`."""
