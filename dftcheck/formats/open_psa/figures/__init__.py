"""The figures of an Open-PSA model: expressions, distributions, common-cause groups, and where each is written."""
