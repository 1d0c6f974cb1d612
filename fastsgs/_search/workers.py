"""Runs the tasks of a search on plain threads, while the caller's thread watches the clock."""

import threading
import time
from abc import ABC, abstractmethod
from typing import Any

from fastsgs._search.run import Round, Run

THREAD_NAME = "fastsgs-solve"
_WATCH_SECONDS = 0.05


class Search(ABC):
    """`plan`, `absorb` and `cancel` are called by one thread at a time."""

    width: int  # How many tasks may be under way in a repeatable run.
    reserve: float  # The seconds that it takes to wind up.

    @abstractmethod
    def plan(self) -> Any:
        """The next task, or None if there are no more."""

    @abstractmethod
    def do(self, task: Any) -> None:
        """Called by many threads at once."""

    @abstractmethod
    def absorb(self, task: Any) -> None:
        """Learn from a task that is done."""

    def cancel(self) -> None:  # noqa: B027
        """Cut short the tasks that do not watch the run's `stop` flag."""


class WorkerPool:
    """The threads of one search, for one round.

    In a repeatable run, task i is planned just after task i - `width` is absorbed, whichever
    thread is the faster. Otherwise each task is absorbed as soon as it is done.
    """

    def __init__(self, run: Run, round_: Round, search: Search) -> None:
        self._run, self._round, self._search = run, round_, search
        self._turn = threading.Condition()
        self._over = threading.Event()
        self._planned = self._absorbed = 0
        self._done: dict[int, Any] = {}
        self._errors: list[BaseException] = []

    def work(self) -> None:
        """Search until the round or the tasks end. No thread outlives that, even after Ctrl-C."""
        run, started = self._run, []
        threads = min(run.threads, self._search.width) if run.repeatable else run.threads
        try:
            for _ in range(threads):
                started.append(threading.Thread(target=self._serve, name=THREAD_NAME))
                started[-1].start()
            while (left := self._round.seconds_left() - self._search.reserve) > 0:
                if self._over.wait(min(left, _WATCH_SECONDS)):
                    break
                run.report()
                if run.is_ended:
                    break
        except BaseException:
            run.is_ended = True
            raise
        finally:
            self._join(started)
            run.stop[0] = 0
            for task in self._done.values() if run.is_ended else ():  # Their turn will not come.
                self._search.absorb(task)
        if self._errors:
            raise self._errors[0]

    def _join(self, threads: list[threading.Thread]) -> None:
        self._end()
        for thread in threads:
            if not thread.is_alive() and thread in threading.enumerate():
                time.sleep(_WATCH_SECONDS)  # Ctrl-C came while it was starting.
            if thread.is_alive():
                thread.join()

    def _end(self) -> None:
        self._run.stop[0] = 1
        self._over.set()
        with self._turn:
            self._search.cancel()
            self._turn.notify_all()

    def _serve(self) -> None:
        try:
            while (ticket := self._take()) is not None:
                self._search.do(ticket[1])
                self._give(*ticket)
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._end()

    def _take(self) -> tuple[int, Any] | None:
        run = self._run
        with self._turn:
            while not (run.stop[0] or self._round.is_over()):
                if not run.repeatable or self._planned - self._absorbed < self._search.width:
                    if (task := self._search.plan()) is not None:
                        self._planned += 1
                        return self._planned - 1, task
                    if self._absorbed == self._planned:
                        break
                if self._absorbed in self._done:
                    self._search.absorb(self._done.pop(self._absorbed))
                    self._absorbed += 1
                    self._turn.notify_all()
                else:
                    self._turn.wait()
            return None

    def _give(self, number: int, task: Any) -> None:
        with self._turn:
            if self._run.repeatable:
                self._done[number] = task
            else:
                self._search.absorb(task)
                self._absorbed += 1
            self._turn.notify_all()
