"""The main program of a local worker: it reads tasks from its parent's pipe until that closes."""

import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Hashable
from typing import IO, Any

from hedgerow_plugins.executors.wire import receive, send


def _listen(pipe: IO[bytes], inbox: "queue.SimpleQueue[bytes]") -> None:
    """When the parent goes, however it goes, so does this worker, with any solver that it has started."""
    while (message := receive(pipe)) is not None:
        inbox.put(message)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def main() -> None:
    # The pipes are moved aside, so that what a plugin prints or reads cannot disturb them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, inbox), daemon=True).start()

    import cloudpickle

    from hedgerow import PluginError

    def reply(kind: str, value: Any) -> None:
        send(sink, cloudpickle.dumps((kind, value)))

    caches: dict[Hashable, dict[Any, Any]] = {}
    problem = pickle.loads(inbox.get())
    while True:
        try:
            reply("done", pickle.loads(inbox.get()).run(problem, caches, lambda news: reply("report", news)))
        except Exception as error:
            reply("done", PluginError(f"a task could not cross to its worker and back: {error!r}"))
