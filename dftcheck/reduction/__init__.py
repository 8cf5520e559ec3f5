"""Smaller trees and structure functions. Rules only propose; the prover decides."""
