name: dftcheck gate
description: Judge every fault tree that a change touches, and annotate the lines that make it different.

inputs:
  base:
    description: >-
      The revision to compare with. By default the target branch of a pull request, the base of a merge group,
      the commit before a push, or else the default branch.
    default: ""
  paths:
    description: Files or folders to judge, one a line. By default the whole repository.
    default: ""
  reports:
    description: Report files to write, one a line, as for --report.
    default: ""
  timeout:
    description: Seconds for the whole gate.
    default: ""
  model-timeout:
    description: Seconds for one model.
    default: ""
  working-directory:
    description: A folder of the checkout to run in.
    default: "."
  python-version:
    description: The Python that runs dftcheck. The job's own Python is left alone.
    default: "3.12"

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v6
      with:
        python-version: ${{ inputs.python-version }}
        update-environment: false

    - name: Install dftcheck
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      # With update-environment off, nothing tells this Python where its libpython is, and a self-hosted runner keeps
      # it elsewhere than it was built for. -I keeps the checkout and the job's PYTHONPATH out of the install.
      run: |
        export LD_LIBRARY_PATH="${PYTHON%/bin/*}/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
        "$PYTHON" -I -m venv "$RUNNER_TEMP/dftcheck"
        if [[ "$RUNNER_OS" == Windows ]]; then programs=Scripts; else programs=bin; fi
        "$RUNNER_TEMP/dftcheck/$programs/python" -I -m pip install --quiet "$GITHUB_ACTION_PATH"

    # Inputs reach the script only as environment variables, so none can be run as code.
    - name: Judge the changed models
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        BASE: ${{ inputs.base }}
        PATHS: ${{ inputs.paths }}
        REPORTS: ${{ inputs.reports }}
        TIMEOUT: ${{ inputs.timeout }}
        MODEL_TIMEOUT: ${{ inputs.model-timeout }}
        COMMIT_BEFORE: ${{ github.event.merge_group.base_sha || (github.event_name == 'push' && github.event.before) || '' }}
        DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}
      run: |
        if [[ -n "$BASE" ]]; then
          base="$BASE"
        elif [[ -n "$GITHUB_BASE_REF" ]]; then
          base="origin/$GITHUB_BASE_REF"
        elif [[ "$COMMIT_BEFORE" =~ [1-9a-f] ]]; then # all zeros on the first push of a branch
          base="$COMMIT_BEFORE"
          # After a force-push no branch leads to it, so the checkout has not fetched it.
          if ! git cat-file -e "$base^{commit}" 2>/dev/null && ! git fetch --quiet --no-tags origin "$base"; then
            if [[ "$GITHUB_REF" == "refs/heads/$DEFAULT_BRANCH" ]]; then # against itself, anything would pass
              echo "::error::The commit before this push is gone. Name the last good commit in the input base."
              exit 2
            fi
            echo "::warning::The commit before this push is gone, so the default branch is the base."
            base="origin/$DEFAULT_BRANCH"
          fi
        else
          base="origin/$DEFAULT_BRANCH"
        fi
        # max-drift looks back to each model's last acceptance, which can be long before the base.
        if [[ "$(git rev-parse --is-shallow-repository)" == true ]] \
          && git grep --quiet max-drift -- ':(top,glob)**/dftcheck.toml' ':(top,glob)**/pyproject.toml'; then
          git fetch --quiet --no-tags --unshallow origin \
            || echo "::warning::The history could not be fetched. Give actions/checkout the option fetch-depth: 0."
        fi
        arguments=("--base=$base" --format=github "--report=markdown=$GITHUB_STEP_SUMMARY")
        if [[ -n "$TIMEOUT" ]]; then arguments+=("--timeout=$TIMEOUT"); fi
        if [[ -n "$MODEL_TIMEOUT" ]]; then arguments+=("--model-timeout=$MODEL_TIMEOUT"); fi
        while read -r report; do
          if [[ -n "$report" ]]; then arguments+=("--report=$report"); fi
        done <<< "$REPORTS"
        arguments+=(--)
        while read -r path; do
          if [[ -n "$path" ]]; then arguments+=("$path"); fi
        done <<< "$PATHS"
        export LD_LIBRARY_PATH="${PYTHON%/bin/*}/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
        if [[ "$RUNNER_OS" == Windows ]]; then programs=Scripts; else programs=bin; fi
        "$RUNNER_TEMP/dftcheck/$programs/dftcheck" gate "${arguments[@]}"
