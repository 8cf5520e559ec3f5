"""The static top of a tree as decision diagrams, over events and the outputs of dynamic clusters.

tree → `circuit.circuit_of` → `clusters.decompose` → `modules.modules_of` → `bdd.diagram_of`
"""
