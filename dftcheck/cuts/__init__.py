"""Minimal cut sequences: `search` finds them all as one shared graph, and `listing` takes rows out of that.

A row is a set of minimal sequences of the same events, written as one partial order. A family is a set of rows.
"""
