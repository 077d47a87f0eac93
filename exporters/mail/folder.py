"""Letters as .eml files. A letter always gets the same name, so writing it again is harmless."""

import hashlib
import re
from pathlib import Path
from urllib.parse import unquote

from exporters.delivery import Result
from exporters.mail.letter import Letter
from meterhouse.atomic import replacing


def write_letter(folder: Path, letter: Letter) -> Result:
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", unquote(letter.message_id.partition("/")[2]))[:100].strip("-")
    # Ids that differ only in case, or in what was just left out, still get a file each.
    file = folder / f"{readable}-{hashlib.sha256(letter.message_id.encode()).hexdigest()[:10]}.eml"
    try:
        with replacing(file) as draft:
            draft.write_bytes(letter.content)
    except OSError as error:
        return Result("failed", f"{file}: cannot be written: {error.strerror}", stops_all=True)
    return Result("delivered", remote_id=letter.header_id)
