"""The JSON that `--format json` owes a script, even when the command ends without a result.

The debt is noted on a pipe as well, so that the supervising process can pay it for a child that it had to stop.
"""

import os

_UNDECIDED: dict[str, object] = {"verdict": "unknown", "reason": None, "counterexample": None}
# What scripts read first, so that none takes the lack of a result for a pass.
_KEYS: dict[str, dict[str, object]] = {
    "prove": _UNDECIDED,
    "diff": _UNDECIDED | {"edits": []},
    "gate": {"passed": False, "outcome": "unknown", "models": [], "checks": [], "warnings": []},
    "cutseq": {"complete": False},
}


class OwedJson:
    def __init__(self) -> None:
        self._command = ""
        self._pipe: tuple[int, int] | None = None

    def share_with_child(self) -> None:
        self._pipe = os.pipe()

    def incur(self, command: str) -> None:
        self._command = command
        if self._pipe:
            os.write(self._pipe[1], f"{command}\n".encode())

    def settle(self) -> None:
        if self._command:
            self.incur("")

    def take_over_from_child(self) -> None:
        assert self._pipe
        os.write(self._pipe[1], b"\0")  # so that there is something to read
        self._command = ["", *os.read(self._pipe[0], 4096).decode().split("\n")][-2]

    def instead(self, reason: str) -> str:
        """What to print in place of the result: nothing, unless JSON is still owed."""
        import json

        command = self._command
        self.settle()
        return json.dumps(_KEYS.get(command, {}) | {"no_answer": reason}) + "\n" if command else ""


owed_json = OwedJson()
