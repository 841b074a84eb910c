"""What several tests share. The benchmarks run these studies too, at greater length."""
