from typing import Any

from swarmcore.tracking import tracker


def track(footage: Any, settings: Any, detector: Any, draft: Any, control: Any) -> Any:
    tracked = tracker.track(footage, settings, detector, draft.scratch, control)
    for number in settings.frame_range(len(footage)):
        draft.put(number, tracked.masks(number))
    return tracked.doubts
