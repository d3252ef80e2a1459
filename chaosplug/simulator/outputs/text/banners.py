"""Numbers that programs print as they sign off, which are no result."""

from __future__ import annotations

import re

_CLOSING = r"\b(?:done|finish\w*|complete\w*|terminat\w*|ended|exit\w*|(?:good)?bye|success\w*)\b"
_UNIT = r"(?:[mn\xb5u]?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?)\b"
_THINGS = r"(?:\w+ )?(?:warning|error|step|iteration|row|record|line|file|cycle)s?\b"

# Each is searched for in a line in which the number has been replaced by @. To pass over a
# result would be a silent mistake, so the first kind is narrow and the second is only refused.
_BANNER = re.compile(
    r"\b(?:version|ver\.|revision)[: ]*@"
    r"|(?:\(c\)|\xa9|copyright)[^=:]*(?P<year>@)"
    r"|\b(?:exit|return|stop)(?:ed|ing)?(?: with)?[ _](?:code|status)[=: ]*@"
    r"|^\W*stop +@\W*$"
    r"|\b(?:normal termination of|for using) [\w-]+ ?@",
    re.IGNORECASE,
)
_DOUBTFUL = re.compile(
    rf"(?:{_CLOSING}|\b(?:took|cpu|wall)\b|^\W*(?:total )?time\b).*@ ?{_UNIT}"
    r"|\b(?:elapsed|run ?time|(?:cpu|wall|total|execution|analysis|clock) time|program size)"
    r"\b[^@,;\d]{0,24}@"
    r"|@ ?(?:[KMG]i?B|bytes)\b"
    rf"|(?:{_CLOSING}|\b(?:wrote|written|saved)\b).*\b(?:after|in|at|on|to) +[\w./-]*@",
    re.IGNORECASE,
)
_DOUBTFUL_IF_ROUND = re.compile(  # of a number such as 39, 2012 or 5.2
    rf"@ {_THINGS}|\b(?:release|rev|build)\.? @|all rights reserved"
    rf"|(?:{_CLOSING}|^\W*end of\b)(?: \w+){{0,2}} @|^[^=:]*\w @[^=]*{_CLOSING}",
    re.IGNORECASE,
)


def is_banner(before: str, number: str, after: str) -> bool:
    """Whether the number is a version, a year of copyright or an exit code."""
    line = f"{before[-200:]}@{after[:200]}"
    if _is_suffix(before, number) and re.search(_CLOSING, line, re.IGNORECASE):
        return True
    found = _BANNER.search(line)
    return bool(found and (not found["year"] or re.fullmatch(r"(?:[-,]?(?:19|20)\d\d)+", number)))


def is_doubtful(before: str, number: str, after: str) -> bool:
    """Whether it looks like a running time, a count of steps or a program's number."""
    line = f"{before[-200:]}@{after[:200]}"
    is_round = re.fullmatch(r"\d+(?:\.\d)?", number) is not None
    return bool(
        _is_suffix(before, number)
        or _DOUBTFUL.search(line)
        or (is_round and _DOUBTFUL_IF_ROUND.search(line))
    )


def _is_suffix(before: str, number: str) -> bool:
    """Whether it ends a name such as ngspice-39, so that its sign is a hyphen."""
    return bool(re.fullmatch(r"-\d+(?:\.\d)?", number) and re.search(r"[A-Za-z]{3}$", before))
