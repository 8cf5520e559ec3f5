"""Fault trees, event trees and plots as SVG, which PNG and PDF are made from, and fault trees as DOT."""
