"""Files as they are in a git revision. Users' text reaches git only where it cannot be read as an option."""

import io
import os
import posixpath
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from dftcheck.runtime.errors import InputError, Place, Source

# A colon between braces belongs to the revision, as in main@{2024-05-01 12:00}.
_SPEC = re.compile(r"((?:[^:{]|\{[^}]*\})*):(.+)", re.DOTALL)
_HEADER = re.compile(rb"([0-9a-f]+ [a-z]+|symlink|dangling|loop|notdir) ([0-9]+)\n")


def _run(folder: Path, arguments: Sequence[str], stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    environment = os.environ | {"GIT_OPTIONAL_LOCKS": "0", "GIT_TERMINAL_PROMPT": "0"}
    try:
        return subprocess.run(["git", *arguments], cwd=folder, input=stdin, capture_output=True, env=environment)
    except OSError as error:
        raise InputError.at(None, f"git cannot be run: {error.strerror}", "install git, and put it on PATH") from None


def _complaint(process: subprocess.CompletedProcess[bytes]) -> str:
    return " ".join(process.stderr.decode(errors="replace").split()).removeprefix("fatal: ")


@dataclass(frozen=True)
class Repository:
    """A git working tree. Paths are relative to its `root`, with forward slashes."""

    root: Path
    folder: str  # the current one: "" at the root, else ending in a slash

    @classmethod
    def here(cls, place: Place | None = None) -> "Repository":
        process = _run(Path(), ["rev-parse", "--show-toplevel"])
        if process.returncode:
            message = "the current folder is not in a git working tree"
            raise InputError.at(place, message, f"git says: {_complaint(process)}")
        root = Path(os.fsdecode(process.stdout).removesuffix("\n")).resolve()
        inside = Path.cwd().relative_to(root).parts if Path.cwd().is_relative_to(root) else ()
        return cls(root, "".join(f"{part}/" for part in inside))

    def run(self, *arguments: str, stdin: bytes = b"") -> bytes:
        process = _run(self.root, arguments, stdin)
        if process.returncode:
            raise InputError.at(None, f"git {arguments[0]} failed: {_complaint(process)}")
        return process.stdout

    def ask(self, *arguments: str) -> str | None:
        """What git prints, or None where it fails."""
        process = _run(self.root, arguments)
        return None if process.returncode else os.fsdecode(process.stdout).strip()

    def entries(self, *arguments: str) -> list[str]:
        """The output of a command that was given `-z`."""
        return os.fsdecode(self.run(*arguments)).split("\0")[:-1]

    def path_of(self, typed: str) -> str | None:
        """A path that is absolute or relative to the current folder: "." for the root, None if it is outside."""
        path = Path(os.path.normpath(self.root / self.folder / typed))
        for candidate in (path, Path(os.path.realpath(path.parent), path.name), Path(os.path.realpath(path))):
            if candidate.is_relative_to(self.root):
                return candidate.relative_to(self.root).as_posix()
        return None

    def find_commit(self, revision: str) -> str | None:
        if not revision or revision.startswith(("-", "^")):
            return None
        return self.ask("rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")

    def commit(self, revision: str, place: Place | None = None) -> str:
        found = self.find_commit(revision)
        if found is None:
            raise InputError.at(place, f'there is no revision "{revision}" in this clone', self._how_to_get(revision))
        return found

    def is_shallow(self) -> bool:
        return self.ask("rev-parse", "--is-shallow-repository") == "true"

    def fetch_command(self, revision: str) -> str:
        """The command that brings the revision, and the history that links it to HEAD."""
        remotes = (self.ask("remote") or "origin").split()
        name = re.split(r"[~^]|@\{", revision)[0].removeprefix("refs/").removeprefix("remotes/")
        named_remote = next((remote for remote in remotes if name.startswith(f"{remote}/")), None)
        remote = named_remote or ("origin" if "origin" in remotes else remotes[0])
        if named_remote:
            wanted = [f"+refs/heads/{name.removeprefix(f'{remote}/')}:refs/remotes/{name}"]
        elif re.fullmatch("[0-9a-f]{40}|[0-9a-f]{64}", name):
            wanted = [name]
        elif re.fullmatch("[0-9a-f]{7,}|HEAD|@|", name) or self.find_commit(name):
            wanted = []
        else:
            wanted = [f"{name}:{name}"]
        return shlex.join(["git", "fetch", *(["--unshallow"] if self.is_shallow() else []), remote, *wanted])

    def _how_to_get(self, revision: str) -> str:
        if not revision or revision.startswith(("-", "^")) or ".." in revision:
            return "name one branch, tag or commit"
        if self.find_commit(f"origin/{revision}"):
            return f'did you mean "origin/{revision}"?'
        if not self.ask("remote"):
            return "check the spelling; git log --all --oneline lists the commits, and there is no remote to fetch from"
        return f"fetch it with: {self.fetch_command(revision)}"

    def read_files(self, names: Sequence[str]) -> list[bytes | None]:
        """The content for each object id or `COMMIT:path`, through symbolic links; None where there is no file."""
        askable = [name for name in names if "\n" not in name and not name.endswith("\r")]
        request = b"".join(os.fsencode(name) + b"\n" for name in askable)
        answers = io.BytesIO(self.run("cat-file", "--batch", "--follow-symlinks", stdin=request) if askable else b"")
        found = {}
        for name in askable:
            if header := _HEADER.fullmatch(answers.readline()):
                content = answers.read(int(header[2]) + 1)[:-1]
                if header[1].endswith(b" blob"):
                    found[name] = content
        return [found.get(name) for name in names]


def as_typed(path: str, folder: str) -> str:
    """A path of the repository as it is typed in one of its folders. It never looks like an option."""
    typed = posixpath.relpath(f"/{path}", f"/{folder}")
    return f"./{typed}" if typed.startswith("-") else typed


def split_revision(spec: str) -> tuple[str, str] | None:
    """The two parts of `REV:path`, or None if the text has another form."""
    match = _SPEC.fullmatch(spec)
    return (match[1], match[2]) if match and not PurePath(spec).drive else None


def read_revision(spec: str) -> bytes:
    """The content of `REV:path`, or of the staged file for `:path`.

    As in git, the path starts at the root of the repository unless it starts with `./` or `../`. Where the root has no
    such file, it starts at the current folder.
    """
    place = Place(Source(spec))
    parts = split_revision(spec)
    if parts is None:
        raise InputError.at(place, "this is not REV:path", "name a revision and a file, such as HEAD:pump.dft")
    revision, typed = parts
    repository = Repository.here(place)
    commit = repository.commit(revision, place) if revision else ":0"
    from_root = None if PurePath(typed).is_absolute() or typed.startswith(("./", "../")) else posixpath.normpath(typed)
    paths = [path for path in (from_root, repository.path_of(typed)) if path and not path.startswith("../")]
    if not paths:
        raise InputError.at(place, f'"{typed}" is outside the repository')
    for content in repository.read_files([f"{commit}:{path}" for path in paths]):
        if content is not None:
            return content
    listing = f"git ls-tree -r --name-only {shlex.quote(revision)}" if revision else "git ls-files"
    raise InputError.at(place, f'there is no file "{typed}" in {revision or "the index"}', f"{listing} lists the files")
