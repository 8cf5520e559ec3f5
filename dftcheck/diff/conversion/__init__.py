"""The audit of a conversion: a copy of a model in which a tool has renamed everything, and may have made faults."""
