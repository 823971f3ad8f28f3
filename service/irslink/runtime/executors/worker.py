"""A process of the local pool: `python -m irslink.runtime.executors.worker SOCKET`."""

import gc
import os
import pickle
import socket
import struct
import sys
import threading
import traceback
from typing import Any

#: Each message is its length and a pickle. Only the service is at the other end.
LENGTH = struct.Struct("<Q")


def _end_with_service() -> None:
    """Standard input closes when the service ends, even by SIGKILL, and even while a kernel runs."""
    os.read(0, 1)
    os._exit(0)


def _send(connection: socket.socket, message: Any) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    connection.sendall(LENGTH.pack(len(data)))
    connection.sendall(data)


def _outcome(message: bytes) -> tuple[Any, Exception | None]:
    from irslink.runtime.faults import WorkerDied, is_expected

    try:
        task, arguments = pickle.loads(message)
        del message
        return task(*arguments), None
    except MemoryError:
        return None, WorkerDied("The computation ran out of memory. Ask for less, or give the workers more.")
    except Exception as error:
        return None, error if is_expected(error) else RuntimeError(traceback.format_exc())


def main() -> None:
    threading.Thread(target=_end_with_service, daemon=True).start()
    from irslink.runtime import logs, tasks
    from irslink.runtime.version import model_version

    logs.configure("warning")
    tasks.warm_up()
    # numba leaves many objects, which every full collection would otherwise walk.
    gc.freeze()
    # A catalogue's summaries are many small objects without cycles.
    gc.set_threshold(100_000)
    with socket.socket(fileno=int(sys.argv[1])) as connection, connection.makefile("rb") as incoming:
        try:
            _send(connection, model_version())
            while head := incoming.read(LENGTH.size):
                _send(connection, _outcome(incoming.read(LENGTH.unpack(head)[0])))
        except ConnectionError:
            return


if __name__ == "__main__":
    main()
