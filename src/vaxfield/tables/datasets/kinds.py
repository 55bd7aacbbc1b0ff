"""The kinds of data set, and how each starts."""

import re
from enum import Enum

OPENING_BYTES = 600


class Kind(Enum):
    """The value is for messages."""

    DTA = "a Stata file"
    SAV = "an SPSS file"
    POR = "an SPSS portable file"
    SAS = "a SAS file"
    XPT = "a SAS transport file"
    CATALOG = "a SAS catalog of labels"
    R = "an R file"
    DBF = "a dBase file"


_SIGNATURES = {
    Kind.DTA: rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    Kind.SAV: rb"\$FL[23].{60}(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)",
    Kind.SAS: rb"\0{12}\xc2\xea\x81\x60",
    Kind.CATALOG: rb"\0{12}\xc2\xea\x81\x63",
    Kind.XPT: rb"HEADER RECORD\*{7}LIB",
    Kind.R: rb"(RD[AX][23]\r?\n)?(X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)",
    # The version, the day of the last change, and the first field's name and type.
    Kind.DBF: rb"[\x03\x30-\x32\x43\x63\x83\x8b\xcb\xf5\xfb].[\0-\x0c][\0-\x1f].{28}(?=[^\0]{1,10}\0).{11}[A-Z]",
}


def dataset_kind(data: bytes) -> Kind | None:
    """The kind of a file that starts with these bytes, if it is a data set."""
    opening = data[:OPENING_BYTES]
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, opening, re.DOTALL):
            return kind
    return Kind.POR if re.search(rb"0{8}.*SPSSPORT", re.sub(rb"[\r\n]", b"", opening)) else None
