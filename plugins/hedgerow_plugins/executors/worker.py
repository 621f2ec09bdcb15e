"""The main program of a local worker: it reads tasks from its parent's pipe until that closes."""

import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Hashable
from typing import IO, Any

from hedgerow_plugins.executors.wire import News, receive, send


def listen(pipe: IO[bytes]) -> "queue.SimpleQueue[bytes]":
    """The messages as they arrive. When the parent goes, so does this worker, with any solver it has started."""
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def relay() -> None:
        while (message := receive(pipe)) is not None:
            inbox.put(message)
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
        os._exit(0)

    threading.Thread(target=relay, daemon=True).start()
    return inbox


def main() -> None:
    # The pipes are moved aside, so that what a plugin prints or reads cannot disturb them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "win32":
        from hedgerow_plugins.executors.windows import end_children_with_this_process

        end_children_with_this_process()
    inbox = listen(source)
    serve(inbox, sink, pickle.loads(inbox.get()))


def serve(inbox: "queue.SimpleQueue[bytes]", sink: IO[bytes], problem: Any) -> None:
    import cloudpickle

    from hedgerow import PluginError

    def reply(kind: str, value: Any) -> None:
        send(sink, cloudpickle.dumps((kind, value)))

    def latest_news() -> Any:
        """Only news can arrive while a task runs."""
        value = None
        while not inbox.empty():
            value = pickle.loads(inbox.get()).value
        return value

    caches: dict[Hashable, dict[Any, Any]] = {}
    while True:
        try:
            if not isinstance(task := pickle.loads(inbox.get()), News):
                reply("done", task.run(problem, caches, lambda value: reply("report", value), latest_news))
        except Exception as error:
            reply("done", PluginError(f"a task could not cross to its worker and back: {error!r}"))
