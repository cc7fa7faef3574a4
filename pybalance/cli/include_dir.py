"""pybalance include-dir"""

from pybalance.cli._shared import AsJson, print_json
from pybalance.resources import FIRMWARE_HEADER


def command(as_json: AsJson = False) -> None:
    """Print the folder of pybalance.h, for building firmware yourself."""
    if as_json:
        print_json({"folder": str(FIRMWARE_HEADER.parent)})
    else:
        print(FIRMWARE_HEADER.parent)
