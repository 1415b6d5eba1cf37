"""Many series' work, side by side, so that their questions reach the model together.

The work on a series is ordinary code, which may ask at any depth and any number of times. So each
runs as a coroutine: a thread that has its turn alone, and gives way when it asks.
"""

import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar, copy_context
from typing import Any

from forecastkit._utils.arrays import Floats
from forecastkit.models.families.pretrained.inference import Question, answered

_running: ContextVar["_Coroutine | None"] = ContextVar("running", default=None)


class _Cancelled(BaseException):
    """Ends a coroutine, past the handlers that keep one series' fault from the others."""


class _Coroutine:
    """Between its turns it has ``questions``, or has ended in a ``result`` or an ``error``."""

    def __init__(self, work: Callable[[Any], Any], item: Any) -> None:
        self.questions: Sequence[Question] = ()
        self.result: Any = None
        self.error: BaseException | None = None
        self._answers: list[Floats] | None = []
        self._resumed, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        threading.Thread(
            target=copy_context().run, args=(self._run, work, item), daemon=True
        ).start()

    def resume(self, answers: list[Floats]) -> None:
        """Run the work until it asks again or ends."""
        self._answers, self.questions = answers, ()
        self._resumed.release()
        self._paused.acquire()
        if self.error:
            raise self.error

    def cancel(self) -> None:
        """End the work when it next waits."""
        self._answers = None
        self._resumed.release()

    def ask(self, questions: Sequence[Question]) -> list[Floats]:
        """Wait, within the work, for the answers to these questions."""
        self.questions = questions
        self._paused.release()
        return self._awaited()

    def _awaited(self) -> list[Floats]:
        self._resumed.acquire()
        if self._answers is None:
            raise _Cancelled
        return self._answers

    def _run(self, work: Callable[[Any], Any], item: Any) -> None:
        _running.set(self)
        try:
            self._awaited()
            self.result = work(item)
        except BaseException as error:
            self.error = error
        self._paused.release()


def ask(questions: Sequence[Question]) -> list[Floats]:
    """The answers: at once, or within ``side_by_side`` when all others have asked too."""
    running = _running.get()
    return running.ask(questions) if running and questions else answered(questions)


def side_by_side(work: Callable[[Any], Any], items: Sequence[Any], threads: int) -> list[Any]:
    """The result of ``work`` on each item. The model runs on so many threads."""
    every = [_Coroutine(work, item) for item in items]
    try:
        for one in every:
            one.resume([])
        while waiting := [one for one in every if one.questions]:
            answers = iter(answered([x for one in waiting for x in one.questions], threads))
            for one in waiting:
                one.resume([next(answers) for _ in one.questions])
    finally:
        for one in every:
            one.cancel()
    return [one.result for one in every]
