"""Small projects under version 2 of the policy."""

import json
import math

POLICY = "version = 2\nmission-time = 1\nmax-rise = 0.05\nmax-fall = 0.2\nmax-factor = 2\nmax-drift = 0.1\n"


def pump(rate, *, top="T", valve=0):
    """A pump whose rate is in millionths, so that the top moves by nearly as much as the rate does."""
    return f"toplevel {top};\n{top} or Pump Valve;\nPump lambda={rate}e-6;\n\n\n\nValve lambda={valve}e-6;\n"


def unreliability(rate):
    return -math.expm1(-rate * 1e-6)


def start(repo, *rates, path="a.dft"):
    """Commit the policy with the pump at 100, and then the pump at each of these rates. Returns the first commit."""
    first = repo.commit({"dftcheck.toml": POLICY, path: pump(100)})
    for rate in rates:
        repo.commit({path: pump(rate)})
    return first


def judged(repo, files, *, exit_code, base="HEAD"):
    """What the gate says of the one changed model, once these files are written."""
    repo.write(files)
    [entry] = repo.gate(base=base, exit_code=exit_code)["models"]
    return entry


def log(repo, *arguments, exit_code=0):
    result = repo.run("log", "--format", "json", *arguments)
    assert result.exit_code == exit_code, result.stdout + result.stderr
    return json.loads(result.stdout)["entries"]


def switch(repo, branch, *start_point):
    repo.git("switch", *(["--create"] if start_point else []), branch, *start_point)
