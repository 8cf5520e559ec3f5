"""Trees as SVG and DOT."""
