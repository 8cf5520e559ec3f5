"""The measures of trees that recover: by repair, inspection or negation."""
