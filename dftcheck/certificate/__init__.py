"""The checker of certificates. It uses no solver, and none of the prover's code.

Read it in this order: claims, circuit, meaning, coupling, questions, parts, document, propagation, checker.
"""
