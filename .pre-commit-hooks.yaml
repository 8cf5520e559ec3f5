- id: dftcheck-gate
  name: dftcheck gate
  description: Refuse a commit that changes a fault tree for the worse, unless the change has been accepted.
  entry: dftcheck gate --no-untracked
  args: [--base, HEAD]
  language: python
  # pre-commit names no deleted files, so the gate finds the changes itself.
  pass_filenames: false
  always_run: true
  stages: [pre-commit, manual]
  minimum_pre_commit_version: 3.2.0
