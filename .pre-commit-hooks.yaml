- id: dftcheck-gate
  name: dftcheck gate
  description: Refuse a change to a fault tree that the policy does not allow, unless it has been accepted.
  entry: dftcheck gate --pre-commit
  language: python
  # pre-commit names no deleted files, so the gate finds the changes itself.
  pass_filenames: false
  always_run: true
  stages: [pre-commit, pre-merge-commit, manual]
  minimum_pre_commit_version: 3.2.0
