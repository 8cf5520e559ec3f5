"""Real git repositories, and small models to keep in them."""

import json
import subprocess

from tests.support.models import EXAMPLES

HCAS = (EXAMPLES / "hcas.dft").read_text()


def model(kind="and", *events, rate=0.1):
    """One gate over events. The first has the given rate, and the others 0.1."""
    first, *others = events or ("A", "B")
    inputs = " ".join(f'"{name}"' for name in (first, *others))
    rest = "".join(f'"{name}" lambda=0.1;\n' for name in others)
    return f'toplevel T;\nT {kind} {inputs};\n"{first}" lambda={rate};\n{rest}'


class Repo:
    def __init__(self, root, run):
        self.root = root
        self.run = run

    def git(self, *arguments):
        return subprocess.run(["git", *arguments], cwd=self.root, check=True, capture_output=True, text=True).stdout

    def write(self, files):
        """None deletes a file."""
        for name, content in files.items():
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                path.unlink()
            else:
                path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def commit(self, files=None):
        self.write(files or {})
        self.git("add", "--all")
        self.git("commit", "--allow-empty", "--message=step")
        return self.git("rev-parse", "HEAD").strip()

    def gate(self, *arguments, base="HEAD", exit_code):
        result = self.run("gate", "--base", base, "--format", "json", *arguments)
        assert result.exit_code == exit_code, result.stdout + result.stderr
        document = json.loads(result.stdout)
        assert document["passed"] == (exit_code == 0)
        return document

    def statuses(self, *arguments, **options):
        return {entry["path"]: entry["status"] for entry in self.gate(*arguments, **options)["models"]}

    def checks(self, *arguments, **options):
        return [
            (entry["kind"], entry["path"], entry["outcome"]) for entry in self.gate(*arguments, **options)["checks"]
        ]

    def refusal(self, *arguments):
        """What a command prints as it exits with 2."""
        result = self.run(*arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr

    def accept(self, path, reason="on purpose", base="HEAD"):
        result = self.run("accept", path, "--base", base, "--reason", reason, "--format", "json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)["accepted"][0]
