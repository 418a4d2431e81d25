"""Bringing a project's network up to date with its examples."""

from contextlib import suppress
from dataclasses import replace

from swarmcore.core.records import TaughtNetwork
from swarmcore.project.document import Document
from swarmcore.project.jobs.previewing import hints_of
from swarmcore.project.state.notes import Lesson, Lessons
from swarmcore.runtime.control import Control


class _ExamplesChanged(Exception):
    pass


def learn_examples(
    document: Document, control: Control, previews: bool = False, afresh: bool = False
) -> None:
    """Learn until the network has seen every example, those that are marked meanwhile included.

    With ``previews``, the network so far is stored every few seconds, and survives being cancelled. Without,
    an interrupted run starts again, and so ends with the same network as one that was not.
    """
    with control.holding(document.learning):
        while (lessons := document.state.notes.lessons).pending or (afresh and lessons.teachable):
            with suppress(_ExamplesChanged):
                _learn(document, control, previews, afresh)
            afresh = False


def _learn(document: Document, control: Control, previews: bool, afresh: bool) -> None:
    from swarmcore.segmentation.taught.learning import learn

    state = document.state
    lessons, hints = state.notes.lessons, hints_of(state)
    if afresh:
        hints = replace(hints, network=lessons.borrowed.network if lessons.borrowed else None)

    def on_preview(network: TaughtNetwork) -> None:
        changed = document.state.notes.lessons.examples != lessons.examples
        if previews or changed:
            _store(document, network, lessons, finished=False)
        if changed:  # only here, so that a run of clicks throws no learning away
            raise _ExamplesChanged

    network = learn(document.footage, state.notes.settings, hints, lessons.examples, control, on_preview)
    _store(document, network, lessons, finished=True)


def _store(document: Document, network: TaughtNetwork, source: Lessons, finished: bool) -> None:
    with document.transition("network") as transition:
        state = transition.state
        learned, in_use = state.notes.lessons.learned, state.status.used.get("layout", {}).get("network")
        number = 1 + max((lesson.number for lesson in learned.values()), default=0)
        lesson = Lesson.of(network, source.examples, source.basis, finished, number)
        # The layout's own is kept, so that undoing a mark makes the analysis current again.
        for digest in learned.keys() - {in_use}:
            state.notes = state.notes.with_value("lesson", digest, None)
        state.notes = state.notes.with_value("lesson", lesson.digest, lesson)
