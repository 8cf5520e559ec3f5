"""The `[[requirements]]` of a policy: how they are read and checked, and what keeps a change from loosening one."""
