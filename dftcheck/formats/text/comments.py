"""Looking past the comments that Galileo and `.dfx` share, without parsing."""

import re

_QUOTED_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n\u2028\u2029]*|/\*.*?(?:\*/|\Z)', re.DOTALL)


def without_comments(text: str) -> str:
    """The text with spaces in place of its comments, so that offsets stay as they are."""
    return _QUOTED_OR_COMMENT.sub(lambda match: match[1] or " " * len(match[0]), text)


def skeleton(text: str) -> str:
    """The text with spaces in place of its comments, and underscores in place of its quoted names."""
    return _QUOTED_OR_COMMENT.sub(lambda match: ("_" if match[1] else " ") * len(match[0]), text)
