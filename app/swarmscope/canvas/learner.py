"""Keeps the network in step with the marks, in the background."""

from PySide6.QtCore import QObject

from swarmcore.project import Teacher
from swarmscope.jobs import Job
from swarmscope.session import Session

LEARNING = "Learning"


def is_learning(session: Session) -> bool:
    return any(job.title == LEARNING and not job.cancelled for job in session.jobs.running)


class Learner(QObject):
    """The first learning waits to be asked for, since half-marked areas would teach the wrong thing."""

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._job: Job | None = None
        session.job_changed.connect(self._give_way)

    def follow(self) -> None:
        """The marks have changed. Learning that is under way takes them up by itself."""
        lessons = Teacher(self._session.project).lessons if self._session.project else None
        if lessons and lessons.pending and lessons.current:
            self.start()

    def start(self, afresh: bool = False) -> None:
        session, project = self._session, self._session.project
        if project is None or session.updater.analysing or (is_learning(session) and not afresh):
            return
        if self._job is not None:
            self._job.cancel()
        self._job = session.run_task(
            LEARNING, lambda control: project.learn(control, afresh), lambda _: self.follow()
        )

    def _give_way(self) -> None:
        """An analysis learns the rest itself, and shows how far it is."""
        if self._job is not None and self._session.updater.analysing:
            self._job.cancel()
