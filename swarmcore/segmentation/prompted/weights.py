"""Where the weights of the outlining network are kept, and fetching them. Nothing is sent but the request."""

import hashlib
import os
import shutil
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmcore.core.errors import Cancelled, InputError
from swarmcore.runtime.control import Control
from swarmcore.runtime.folders import user_folder
from swarmcore.runtime.memo import Memo

if TYPE_CHECKING:
    from swarmcore.segmentation.prompted.sam import Sam

MODEL, _REVISION = "facebook/sam2.1-hiera-tiny", "de431c4043854a71d8101e17995dfe596bf101a5"
_FILE, WEIGHTS_BYTES = "model.safetensors", 155_908_064
_SHA256 = "48c14467e5cf9e51870511feb72c89688e82dd74523142c0538b663e193ac2a7"
_VARIABLE = "SWARMSCOPE_WEIGHTS"
_STAGE = "Downloading the outlining network"
_last_network, _loading = Memo["Sam | None"](), threading.Lock()


def find_weights() -> Path | None:
    """The file, if it is here: in the folder that ``SWARMSCOPE_WEIGHTS`` names, or else ours or the hub's."""
    places = [_own_file()]
    if not os.environ.get(_VARIABLE):
        from huggingface_hub import try_to_load_from_cache

        cached = try_to_load_from_cache(MODEL, _FILE, revision=_REVISION)
        places += [Path(cached)] if isinstance(cached, str) else []
    return next((path for path in places if path.is_file() and path.stat().st_size == WEIGHTS_BYTES), None)


def outlining_network() -> "Sam | None":
    """None if its weights are missing or damaged."""
    if (path := find_weights()) is None:
        return None

    def load() -> "Sam | None":
        from safetensors.numpy import load_file

        from swarmcore.segmentation.prompted.sam import Sam

        return Sam(load_file(path)) if _intact(path) else None

    with _loading:
        return _last_network.get((path, path.stat().st_mtime_ns), load)


def fetch_weights(folder: Path | None = None, control: Control | None = None) -> Path:
    """Download the weights, or copy them from a ``folder``, and return where they are.

    Raises InputError if they cannot be had or are not the published ones; calling again tries again.
    """
    if folder is None and (found := find_weights()) and _intact(found):
        return found
    source = _download(control or Control()) if folder is None else folder / _FILE
    if not source.is_file():
        raise InputError(f"{folder} holds no {_FILE}. It is that file of {MODEL}, on Hugging Face.")
    if not _intact(source):
        if folder is not None:
            raise InputError(f"{source} is damaged, or is not that of {MODEL}.")
        source.resolve().unlink()  # or the hub's cache would offer it again
        raise InputError("The download of the outlining network is damaged, and was thrown away. Try again.")
    if not ((found := find_weights()) and found.samefile(source)):
        (found := _own_file()).parent.mkdir(parents=True, exist_ok=True)
        Path(shutil.copyfile(source, found.with_suffix(".part"))).replace(found)
    return found


def _own_file() -> Path:
    return Path(os.environ.get(_VARIABLE) or user_folder("weights", make=False)) / _FILE


def _intact(path: Path) -> bool:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == _SHA256


def _download(control: Control) -> Path:
    from huggingface_hub import hf_hub_download
    from tqdm import tqdm

    class Progress(tqdm):
        def __init__(self, *_: Any, initial: int = 0, **__: Any) -> None:
            super().__init__(disable=True, initial=initial)

        def update(self, n: float | None = 1) -> None:
            self.n += n or 0
            control.progress(_STAGE, int(self.n) >> 20, WEIGHTS_BYTES >> 20)

    try:
        return Path(hf_hub_download(MODEL, _FILE, revision=_REVISION, token=False, tqdm_class=Progress))
    except Cancelled:
        raise
    except Exception as error:  # the hub's client lets those of its HTTP library through
        raise InputError(
            f"The outlining network could not be downloaded ({type(error).__name__}). Check the connection "
            f"and try again, or take {_FILE} of {MODEL} from a folder."
        ) from error
