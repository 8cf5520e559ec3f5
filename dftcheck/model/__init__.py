"""Immutable trees and algebra terms, and what follows from their structure alone."""
