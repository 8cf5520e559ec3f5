"""The self-contained HTML page of `prove --report` and `gate --report`."""
