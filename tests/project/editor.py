"""The edits that a program makes until it is killed."""

from tests.project.helpers import centre, disc


def edit(project, number):
    """Every edit changes something, and depends only on its number."""
    frame, element = number * 7 % 23 + 1, number % 6 + 1
    if number % 12 == 11:  # several tracks, in several frames, as one step
        project.plan.delete_tracks(project.results().tracks.elements[6:]).apply()
    elif number % 3 == 0:
        project.swap(element, element % 6 + 1, frame)
    elif number % 3 == 1:
        project.add_element(frame, disc(centre(element, frame)[0] + number % 11, 58, 2 + number % 3))
    else:
        project.set_weight(element, element % 6 + 1, number, range(frame, frame + 3))
