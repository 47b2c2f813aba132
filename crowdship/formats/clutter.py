"""The files that operating systems and office programs leave beside a user's own."""

import re

_CLUTTER = re.compile(
    r"\.DS_Store|\.localized|\._.*|Icon\r"  # macOS
    r"|(eh)?Thumbs\.db|desktop\.ini"  # Windows
    r"|\.directory|\.gitkeep"  # KDE, Git
    r"|~\$.*|\.~lock\..*#",  # while Excel or LibreOffice has a file open
    re.IGNORECASE,
)


def is_clutter(name: str) -> bool:
    return bool(_CLUTTER.fullmatch(name))
