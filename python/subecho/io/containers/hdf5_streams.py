"""The files through which HDF5 is used, which keep it from two faults that it cannot survive."""

import io
import struct
from typing import Any

_HEAP_SIGNATURE = b"GCOL\x01"
# Of a heap, and of each object in it. Both end in a size.
_HEADER = struct.Struct("<H6xQ")


class PatientFile(io.FileIO):
    """A file that keeps a fault for later, since HDF5 can crash after a write has failed."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        rest = memoryview(content).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


class WaryFile(io.BufferedReader):
    """A file that checks each heap of strings as it is read.

    Heaps have no checksum, and on a damaged one HDF5 loops for ever, deaf to Ctrl-C.
    """

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer)
        if bytes(memoryview(buffer)[: len(_HEAP_SIGNATURE)]) == _HEAP_SIGNATURE:
            self._check_heap(start)
            self.seek(start + count)
        return count

    def _header(self, position: int) -> tuple[int, ...]:
        self.seek(position)
        return _HEADER.unpack(self.read(_HEADER.size))

    def _check_heap(self, start: int) -> None:
        position, end = start + _HEADER.size, start + self._header(start)[1]
        while position + _HEADER.size <= end:
            index, size = self._header(position)
            # The free space has the index 0, and its size counts its header.
            step = _HEADER.size + size + -size % 8 if index else size
            if not _HEADER.size <= step <= end - position:
                raise OSError("a heap of strings is broken")
            position += step
