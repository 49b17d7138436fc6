"""Names as people type them."""

import re
import unicodedata


def bare_name(name: object) -> str:
    """Only its letters and digits, in lower case, so that `Sigma X` and `sigma_x` are one name."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name)).lower())
