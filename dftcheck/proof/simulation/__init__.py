"""Terms evaluated on many timings at once, to find and to shrink counterexamples."""
