"""The JSON that `--format json` prints when a command ends without a result, so that a script always gets a document.

The child process reports on a pipe whether it has yet to print its JSON. If the supervising process has to stop the
child, it can then print the fallback itself.
"""

import json
import os

_UNDECIDED: dict[str, object] = {"verdict": "unknown", "reason": None, "counterexample": None}
# For each command, the keys that scripts read first, so that none takes the lack of a result for a pass.
_KEYS: dict[str, dict[str, object]] = {
    "prove": _UNDECIDED,
    "diff": _UNDECIDED | {"edits": []},
    "gate": {"passed": False, "outcome": "unknown", "models": [], "checks": [], "warnings": []},
    "log": {"complete": False, "entries": [], "warnings": []},
    "cutseq": {"complete": False},
}


class FallbackJson:
    """Remembers which command, if any, was asked for JSON and has not printed it yet."""

    def __init__(self) -> None:
        self._command = ""
        self._pipe: tuple[int, int] | None = None

    def share_with_child(self) -> None:
        """Open the pipe. Call this before the fork."""
        self._pipe = os.pipe()

    def expect(self, command: str) -> None:
        """Note that this command must print JSON."""
        self._command = command
        if self._pipe:
            os.write(self._pipe[1], f"{command}\n".encode())

    def cancel(self) -> None:
        """Note that no fallback is needed any longer."""
        if self._command:
            self.expect("")

    def take_over_from_child(self) -> None:
        """In the parent, adopt the last state that the child reported."""
        assert self._pipe
        os.write(self._pipe[1], b"\0")  # so that the read cannot block
        *lines, _ = os.read(self._pipe[0], 4096).decode().split("\n")
        self._command = lines[-1] if lines else ""

    def document(self, reason: str) -> str:
        """Return the JSON to print in place of the result, once. It is an empty string if no JSON is expected."""
        command = self._command
        if not command:
            return ""
        self.cancel()
        return json.dumps(_KEYS.get(command, {}) | {"no_answer": reason}) + "\n"


fallback_json = FallbackJson()
