"""What every job needs: errors, the budget of time and effort, worker processes, git and safe writing."""
