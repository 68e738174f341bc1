"""Sorts the command's standard error into progress, warnings and its complaint."""

import codecs
import errno
import fcntl
import os
import shutil
import struct
import sys
import termios
import tty
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO

from .errors import warn

WARNING, COMPLAINT, USAGE = "warning: ", "neur2sp: ", "Usage: "
# The command writes this before it redraws the step under way.
ERASE = "\r\x1b[K"
# How much of the output explains a crash, which has no complaint.
LINES_KEPT = 20
CHUNK = 4096


def redraws() -> bool:
    """Whether standard error is a terminal or a notebook's cell."""
    notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return notebook or (sys.stderr.isatty() and os.environ.get("TERM") != "dumb")


class Relay:
    """Shows progress on sys.stderr, which a notebook's child processes cannot reach."""

    def __init__(self, progress: bool, warnings: bool = True) -> None:
        self.progress = progress and sys.stderr is not None
        self.warnings = warnings
        self.live = self.progress and redraws()
        self.complaint: list[str] = []
        self.recent: deque[str] = deque(maxlen=LINES_KEPT)
        self.drawn = 0

    def say(self, line: str) -> None:
        self.draw("")
        if self.progress:
            print(line, file=sys.stderr, flush=True)

    def draw(self, text: str) -> None:
        """Replace the line under way, with blanks, since notebooks cannot erase."""
        if self.live and (text or self.drawn):
            sys.stderr.write(f"\r{text:{self.drawn}}" + ("" if text else "\r"))
            sys.stderr.flush()
            self.drawn = len(text)

    @contextmanager
    def channel(self) -> Iterator[tuple[FileIO, FileIO]]:
        """Open a pipe, or a pseudo-terminal, on which the command redraws its step."""
        ends = os.openpty() if self.live else os.pipe()
        with FileIO(ends[0], "r") as reader, FileIO(ends[1], "w") as writer:
            if self.live:
                tty.setraw(writer.fileno())
                columns, lines = shutil.get_terminal_size()
                size = struct.pack("4H", lines, columns, 0, 0)
                fcntl.ioctl(writer, termios.TIOCSWINSZ, size)
            yield reader, writer

    def follow(self, reader: FileIO) -> None:
        """Relay the output until it ends."""
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        pending = ""
        for chunk in chunks(reader):
            *lines, pending = (pending + decoder.decode(chunk)).split("\n")
            for line in lines:
                self.take(line.rpartition(ERASE)[2])
            pending = pending.rpartition(ERASE)[2]
            if not self.complaint:
                self.draw(pending.partition("\r")[0])
        self.draw("")

    def drain(self, reader: FileIO) -> None:
        """Show what a command that was asked to stop says of its work."""
        self.warnings = False
        self.follow(reader)
        for line in self.complaint:
            self.say(line)

    def take(self, line: str) -> None:
        self.recent.append(line)
        if self.complaint:
            self.complaint.append(line)
        elif line.startswith(COMPLAINT):
            self.complaint.append(line.removeprefix(COMPLAINT))
        elif not line.startswith(WARNING):
            self.say(line)
        elif self.warnings:
            self.draw("")
            warn(line.removeprefix(WARNING))

    def failure(self, status: int) -> str:
        if self.complaint:
            return "\n".join(self.complaint).partition("\n" + USAGE)[0]
        end = f"signal {-status}" if status < 0 else f"status {status}"
        return "\n".join([f"the command ended with {end}", *self.recent])


def chunks(reader: FileIO) -> Iterator[bytes]:
    try:
        while chunk := reader.read(CHUNK):
            yield chunk
    except OSError as error:
        # That is how a pseudo-terminal ends on Linux.
        if error.errno != errno.EIO:
            raise
