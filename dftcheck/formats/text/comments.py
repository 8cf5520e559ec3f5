"""Looking past the comments that Galileo and `.dfx` share, without parsing."""

import re

_QUOTED_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n\u2028\u2029]*|/\*.*?(?:\*/|\Z)', re.DOTALL)


def without_comments(text: str) -> str:
    """Spaces take their place, so offsets stay as they are."""
    return _QUOTED_OR_COMMENT.sub(lambda match: match[1] or " " * len(match[0]), text)


def skeleton(text: str) -> str:
    """As `without_comments`, and each quoted name becomes underscores."""
    return _QUOTED_OR_COMMENT.sub(lambda match: ("_" if match[1] else " ") * len(match[0]), text)
