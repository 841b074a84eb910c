"""Helpers and simulation studies that several tests share. The benchmarks run the studies too, at greater length."""
