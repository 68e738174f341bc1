"""The neur2sp command: the binary in this package, with the HiGHS beside it."""

import os
import signal
import sys

from .command import BUNDLED, environment


def main() -> None:
    # Python ignores these two, and the binary would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    try:
        os.execve(BUNDLED, ["neur2sp", *sys.argv[1:]], environment())
    except OSError as error:
        sys.exit(f"neur2sp: cannot start {BUNDLED}: {error.strerror}")


if __name__ == "__main__":
    main()
