"""What follows from a tree's structure: influence, dynamic clusters, static modules, don't-cares, decision diagrams.

tree → `influence.influence_graph` → `clusters.decompose` → `modules.modules_of` → `bdd.diagram_of`
"""
