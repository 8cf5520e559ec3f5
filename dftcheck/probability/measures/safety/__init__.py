"""What safety standards ask for beyond the mean unavailability: further averages, and the importance of components."""
