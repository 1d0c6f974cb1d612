"""Whether a folder takes new files."""

import os
import secrets


def probe_folder(folder: str | os.PathLike[str]) -> None:
    """Raise if it does not. On Windows, `tempfile` may try a denied folder again for hours."""
    path = os.path.join(folder, f".fastsgs-{secrets.token_hex(8)}.tmp")
    open(path, "xb").close()
    os.remove(path)
