"""The JSON that Storm and SAFEST write."""
