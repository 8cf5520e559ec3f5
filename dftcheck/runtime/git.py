"""Files as they are in a git revision. Users' text reaches git only where it cannot be read as an option."""

import errno
import io
import os
import posixpath
import re
import subprocess
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path, PurePath

from dftcheck.runtime.errors import InputError, Place, Source, nearest_name_hint
from dftcheck.runtime.shell import command_text

_MOST_NAMES_COMPARED = 5000
SYMLINK_MODE, SUBMODULE_MODE = "120000", "160000"
NOT_IN_LFS = "it is kept in Git LFS, and this clone has only the pointer"
# A colon between braces belongs to the revision, as in main@{2024-05-01 12:00}.
_SPEC = re.compile(r"((?:[^:{]|\{[^}]*\})*):(.+)", re.DOTALL)
_HEADER = re.compile(rb"([0-9a-f]+ [a-z]+|symlink|dangling|loop|notdir) ([0-9]+)\n")
_LFS_POINTER = re.compile(rb"version https://(?:git-lfs|hawser)\S+\s+(?:ext-.+\s+)*oid sha256:([0-9a-f]{64})\s")


def git_program() -> str:
    """The git to run. Given only its name, Windows would first look in the current folder, which a change can write."""
    if sys.platform != "win32":
        return "git"
    candidates = (Path(folder, "git.exe") for folder in os.get_exec_path())
    if found := next((file for file in candidates if file.is_absolute() and file.is_file()), None):
        return str(found)
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))


def _run(folder: Path, arguments: Sequence[str], stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    """Run git in a folder and capture its output. It never prompts, takes optional locks or downloads LFS files."""
    environment = os.environ | {"GIT_OPTIONAL_LOCKS": "0", "GIT_TERMINAL_PROMPT": "0", "GIT_LFS_SKIP_SMUDGE": "1"}
    try:
        return subprocess.run(
            [git_program(), *arguments], cwd=folder, input=stdin, capture_output=True, env=environment
        )
    except OSError as error:
        raise InputError.at(None, f"git cannot be run: {error.strerror}", "install git, and put it on PATH") from None


def _error_text(process: subprocess.CompletedProcess[bytes]) -> str:
    return " ".join(process.stderr.decode(errors="replace").split()).removeprefix("fatal: ")


@dataclass(frozen=True)
class Repository:
    """A git working tree. Paths are relative to its `root`, with forward slashes."""

    root: Path
    folder: str  # the current one: "" at the root, else ending in a slash

    @classmethod
    def here(cls, place: Place | None = None) -> "Repository":
        """Find the repository of the current folder, or raise `InputError` at `place`."""
        process = _run(Path(), ["rev-parse", "--show-toplevel"])
        if process.returncode:
            message = "the current folder is not in a git working tree"
            is_outside = _error_text(process).startswith("not a git repository (")
            hint = (
                "go to your repository, or start one with git init"
                if is_outside
                else f"git says: {_error_text(process)}"
            )
            raise InputError.at(place, message, hint)
        root = Path(os.fsdecode(process.stdout).removesuffix("\n")).resolve()
        current = Path.cwd().resolve()  # on Windows it may be on a mapped drive, or have a short name
        inside = current.relative_to(root).parts if current.is_relative_to(root) else ()
        return cls(root, "".join(f"{part}/" for part in inside))

    def run(self, *arguments: str, stdin: bytes = b"") -> bytes:
        """Run a git command at the root and return its output. Raises `InputError` if it fails."""
        process = _run(self.root, arguments, stdin)
        if process.returncode:
            raise InputError.at(None, f"git {arguments[0]} failed: {_error_text(process)}")
        return process.stdout

    def ask(self, *arguments: str) -> str | None:
        """Run a git command at the root and return its output as text, or None if it fails."""
        process = _run(self.root, arguments)
        return None if process.returncode else os.fsdecode(process.stdout).strip()

    def entries(self, *arguments: str) -> list[str]:
        """Run a git command whose arguments include `-z`, and return the entries that it prints."""
        return os.fsdecode(self.run(*arguments)).split("\0")[:-1]

    def path_of(self, typed: str) -> str | None:
        """Turn a path as the user typed it into one from the root: "." for the root itself, None if it is outside."""
        path = Path(os.path.normpath(self.root / self.folder / typed))
        for candidate in (path, Path(os.path.realpath(path.parent), path.name), Path(os.path.realpath(path))):
            if candidate.is_relative_to(self.root):
                return candidate.relative_to(self.root).as_posix()
        return None

    def find_commit(self, revision: str) -> str | None:
        """Return the id of the commit that a revision names, or None if there is none."""
        if not revision or revision.startswith(("-", "^")):
            return None
        return self.ask("rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")

    def commit(self, revision: str, place: Place | None = None) -> str:
        """Return the id of the commit that a revision names, or raise `InputError` with advice on how to get it."""
        found = self.find_commit(revision)
        if found is None:
            raise InputError.at(place, f'there is no revision "{revision}" in this clone', self._how_to_get(revision))
        return found

    def is_shallow(self) -> bool:
        return self.ask("rev-parse", "--is-shallow-repository") == "true"

    def is_set(self, key: str, *, default: bool = False) -> bool:
        """Read a Boolean setting from git's configuration."""
        return self.ask("config", "--type=bool", f"--default={default}", "--get", key) == "true"

    def add_command(self, paths: Sequence[str]) -> str:
        """The `git add` command for the user to stage these paths.

        In a sparse checkout it has `--sparse`, without which git refuses a file outside the checked-out folders.
        """
        options = ["--sparse"] if self.is_set("core.sparseCheckout") else []
        return command_text(["git", "add", *options, *(as_typed(path, self.folder) for path in paths)])

    def git_file(self, name: str) -> Path:
        """The path of a file in git's own folder, such as MERGE_HEAD."""
        return self.root / (self.ask("rev-parse", "--git-path", name) or name)

    def merging(self) -> list[str]:
        """The commits that an unfinished merge brings in."""
        try:
            return self.git_file("MERGE_HEAD").read_text("ascii").split()
        except OSError:  # git writes that file only after the pre-merge-commit hook
            names = (name.lower() for name in os.environ)  # Windows gives them in capitals
            return sorted(
                name.removeprefix("githead_") for name in names if re.fullmatch("githead_[0-9a-f]{40,64}", name)
            )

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
        return command_text(["git", "fetch", *(["--unshallow"] if self.is_shallow() else []), remote, *wanted])

    def lfs_command(self, commit: str) -> str:
        """The command that brings the files of a commit, or else those of the working tree."""
        remotes = (self.ask("remote") or "origin").split()
        remote = "origin" if "origin" in remotes else remotes[0]
        return command_text(["git", "lfs", *(["fetch", remote, commit] if commit else ["pull"])])

    def _how_to_get(self, revision: str) -> str:
        """A hint for a revision that this clone lacks: the likely typing slip, or the command that fetches it."""
        if not revision or revision.startswith(("-", "^")) or ".." in revision:
            return "name one branch, tag or commit"
        if self.find_commit(f"origin/{revision}"):
            return f'did you mean "origin/{revision}"?'
        if self.find_commit("HEAD") is None:
            return "there is no commit yet; until there is, the gate takes --base HEAD"
        if "." in revision and os.path.lexists(self.root / self.folder / revision):
            return "this is a file; name a branch, tag or commit, such as HEAD"
        start = re.split("[~^]", revision)[0]
        if start != revision and self.find_commit(start) and not self.is_shallow():
            return f"the history of {start} is not that long"
        slip = self._nearest_revision(start)
        if not self.ask("remote"):
            return slip or "check the spelling; git log --all --oneline lists the commits, and there is no remote"
        fetch = f"fetch it with: {self.fetch_command(revision)}"
        return f"{slip} If not, {fetch}" if slip else fetch

    def _nearest_revision(self, name: str) -> str:
        """A "did you mean" hint for a mistyped branch or tag, or an empty string."""
        known = ["HEAD", *(self.ask("for-each-ref", "--format=%(refname:short)") or "").split()]
        local = name.removeprefix("origin/")
        swapped = {"main": "master", "master": "main"}.get(local, local)
        others = [other for other in (name.removesuffix(local) + swapped, local, swapped) if other in known]
        if name in known:
            return ""
        # Remote branches all look alike by their "origin/", so none is suggested for one that is merely not fetched.
        return f'did you mean "{others[0]}"?' if others else nearest_name_hint(name, known if local == name else ())

    def read_files(self, names: Mapping[str, str]) -> dict[str, bytes]:
        """Read the file that each object id or `COMMIT:path` names, as a checkout would write it. Keys are paths.

        Symbolic links and filters are followed. Git LFS downloads nothing, so a pointer may be left.
        """
        blobs = self._read_blobs(names.values())
        files = {path: blobs[name] for path, name in names.items() if name in blobs}
        for path in self._filtered(files):
            process = _run(self.root, ["cat-file", "--filters", f"--path={path}", names[path]])
            files[path] = files[path] if process.returncode else process.stdout
        return {path: self.through_lfs(data) for path, data in files.items()}

    def _filtered(self, paths: Collection[str]) -> list[str]:
        """Return those of the paths for which `.gitattributes` sets a filter."""
        request = b"".join(os.fsencode(path) + b"\0" for path in paths)
        answer = self.run("check-attr", "-z", "--stdin", "filter", stdin=request) if paths else b""
        drivers = os.fsdecode(answer).split("\0")[2::3]
        return [path for path, driver in zip(paths, drivers, strict=True) if driver not in ("unspecified", "unset")]

    def through_lfs(self, data: bytes) -> bytes:
        """The content that a Git LFS pointer stands for, from the store that the Git LFS specification lays out.

        Other data, or a pointer without content, is returned as it is.
        """
        if not (pointer := _LFS_POINTER.match(data)):
            return data

        name = pointer[1].decode()
        store = (
            self.root / (self.ask("rev-parse", "--git-common-dir") or "") / (self.ask("config", "lfs.storage") or "lfs")
        )
        try:
            content = (store / "objects" / name[:2] / name[2:4] / name).read_bytes()
        except OSError:
            return data
        return content if sha256(content).hexdigest() == name else data

    def _read_blobs(self, names: Iterable[str]) -> dict[str, bytes]:
        """Read many files with one `git cat-file`. Names that are no file are left out of the result."""
        askable = [name for name in names if "\n" not in name and not name.endswith("\r")]
        request = b"".join(os.fsencode(name) + b"\n" for name in askable)
        answers = io.BytesIO(self.run("cat-file", "--batch", "--follow-symlinks", stdin=request) if askable else b"")
        found = {}
        for name in askable:
            if header := _HEADER.fullmatch(answers.readline()):
                content = answers.read(int(header[2]) + 1)[:-1]
                if header[1].endswith(b" blob"):
                    found[name] = content
        return found


def is_lfs_pointer(data: bytes) -> bool:
    return _LFS_POINTER.match(data) is not None


def as_typed(path: str, folder: str) -> str:
    """A path of the repository as it is typed in one of its folders. It never looks like an option."""
    typed = posixpath.relpath(f"/{path}", f"/{folder}")
    return f"./{typed}" if typed.startswith("-") else typed


def split_revision(spec: str) -> tuple[str, str] | None:
    """The two parts of `REV:path`, or None if the text has another form."""
    match = _SPEC.fullmatch(spec)
    return (match[1], match[2].replace(os.sep, "/")) if match and not PurePath(spec).drive else None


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
    for content in repository.read_files({path: f"{commit}:{path}" for path in paths}).values():
        if is_lfs_pointer(content):
            hint = f"fetch it with: {repository.lfs_command(commit if revision else '')}"
            raise InputError.at(place, NOT_IN_LFS, hint)
        return content
    listing = command_text(["git", "ls-tree", "-r", "--name-only", revision]) if revision else "git ls-files"
    files = repository.entries(*(("ls-tree", "-r", "--name-only", "-z", commit) if revision else ("ls-files", "-z")))
    hint = nearest_name_hint(typed, files[:_MOST_NAMES_COMPARED]) or f"{listing} lists the files"
    if os.path.lexists(repository.root / paths[-1]):
        hint = "it may be new since then, or have had another name"
    raise InputError.at(place, f'there is no file "{typed}" in {revision or "the index"}', hint)
