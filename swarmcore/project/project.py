"""A project: one clip, its results and every edit, in one file."""

import time
import uuid
from pathlib import Path
from typing import Any, Self

from swarmcore import media
from swarmcore.analysis.quality import Quality, judge
from swarmcore.core.records import Neighbours
from swarmcore.project.document import Document
from swarmcore.project.forwarding import method_of, property_of
from swarmcore.project.jobs.computing import Computing
from swarmcore.project.jobs.previewing import Previewing
from swarmcore.project.operations.analyses import Measuring, Predicting
from swarmcore.project.operations.arenas import ArenaEditing
from swarmcore.project.operations.filing import Filing, Undoing
from swarmcore.project.operations.identities import IdentityEditing, Importing
from swarmcore.project.operations.lineage import LineageEditing
from swarmcore.project.operations.marking import Marking
from swarmcore.project.operations.masks import MaskEditing
from swarmcore.project.operations.model import ModelEditing
from swarmcore.project.operations.outputs import Outputs, Place
from swarmcore.project.operations.planning import Planning
from swarmcore.project.operations.review import Reviewing
from swarmcore.project.operations.setup import SetupEditing, Viewing, describe_masks
from swarmcore.project.operations.shared_groups import SharedGroups
from swarmcore.project.operations.synthesis import Synthesising
from swarmcore.project.operations.teaching import Teaching
from swarmcore.project.state.notes import Notes
from swarmcore.project.state.saving import note_rows
from swarmcore.project.state.state import Source, Status
from swarmcore.project.store import linked_files
from swarmcore.project.store.database import Database
from swarmcore.results import Results
from swarmcore.runtime.folders import user_folder
from swarmcore.settings import Settings


class Project:
    """Make one with ``create`` or ``open``. Any thread may call any method.

    An edit is on disk when it returns, so there is nothing to save. One that raises has changed nothing.
    """

    def __init__(self, database: Database, footage: media.Footage | None = None) -> None:
        self._document = document = Document(database, footage)
        self.computing = Computing(document)
        self.filing = Filing(document)
        self.undoing = Undoing(document)
        self.mask_editor = MaskEditing(document)
        self.identity_editor = IdentityEditing(document)
        self.lineage_editor = LineageEditing(document)
        self.imports = Importing(document)
        self.model_editor = ModelEditing(document)
        self.setup = SetupEditing(document)
        self.arena_editor = ArenaEditing(document)
        self.teacher = Teaching(document, self.arena_editor)
        self.marker = Marking(document, self.teacher)
        self.shared_groups = SharedGroups(document)
        self.previews = Previewing(document)
        self.viewing = Viewing(document)
        self.plan = Planning(document)
        self.review = Reviewing(document)
        self.measures = Measuring(document, self.computing, self.review)
        self.prediction = Predicting(document, self.computing)
        self.synthesis = Synthesising(document, self.computing, type(self))
        self.outputs = Outputs(document, self.computing)

    @classmethod
    def create(
        cls,
        path: Place | None,
        footage: Place,
        settings: Settings | None = None,
        *,
        masks: Place | None = None,
        overwrite: bool = False,
    ) -> Self:
        """A project that is not analysed yet. With no ``path`` it is untitled."""
        from swarmcore.exchange.inputs import open_input

        settings = settings or Settings()
        clip = open_input(Path(footage), settings)
        masks = masks or (footage if clip.blank else None)  # tracks alone are their own masks
        try:
            settings.frame_range(len(clip))
            place = _untitled_path(clip.path.resolve()) if path is None else Path(path)
            link = linked_files.describe(Path(footage), place)
            source = Source(
                **link, shape=clip.shape, times=clip.times, timed=clip.timed, pixel_size=clip.pixel_size
            )
            chosen = {name: value for name, value in settings.as_dict().items() if value is not None}
            inputs = {} if masks is None else {"masks": describe_masks(Path(masks), place, clip, settings)}
            notes = note_rows(Notes({"setting": chosen, "input": inputs}))
            rows = {"facts": {"source": source, "status": Status()}, "notes": notes}
            return cls(Database.create(place.absolute(), rows, overwrite), clip)
        except BaseException:
            clip.close()
            raise

    @classmethod
    def open(cls, path: Place, read_only: bool = False) -> Self:
        """Only one program at a time can have a project open for writing; any number can read."""
        database = Database(Path(path).absolute(), read_only)
        try:
            return cls(database)
        except BaseException:
            database.close()
            raise

    def close(self) -> None:
        """An untitled project that holds no work is removed."""
        with self._document.changing:
            self._document.database.close()
            if self.untitled and not (
                self.read_only or self._document.state.history or self._document.draft or self.analysed
            ):
                self.path.unlink(missing_ok=True)
        self._document.close_footage()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def read_only(self) -> bool:
        return self._document.database.read_only

    @property
    def analysed(self) -> bool:
        """Whether the elements have been looked for."""
        return "layout" in self._document.state.status.used

    @property
    def finished(self) -> bool:
        """Whether an analysis has run to its end."""
        return self._document.state.status.finished

    def made_from(self, footage: Place, settings: Settings, masks: Place | None = None) -> bool:
        """Whether this project has just that footage, those settings and those imported masks."""
        link = self._document.state.notes.masks_link
        if link and link["fingerprint"] == self._document.state.source.fingerprint:
            masks = masks or footage
        return (
            self.settings == settings
            and self._document.state.source.fingerprint == media.fingerprint(Path(footage))
            and (link and link["fingerprint"]) == (masks and media.fingerprint(Path(masks)))
        )

    @property
    def estimates(self) -> dict[str, Any]:
        """What the settings left on "auto" came to."""
        return self._document.state.findings.estimates | self._document.state.status.group_estimates

    @property
    def advice(self) -> str:
        """If little or nothing was found: why, and what to try."""
        return self._document.state.findings.advice

    @property
    def quality(self) -> Quality | None:
        """The verdict on the result as it now is; None before an analysis. Slow on a very long clip."""
        return judge(self.results()) if self.analysed else None

    def results(self) -> Results:
        """Everything as it is now; later edits do not change it. Use it before closing the project."""
        return self._document.snapshot.results

    def neighbours(self, frame: int) -> Neighbours:
        """A frame's edges, as pairs of places in ``masks(frame).ids``, with the user's weights applied."""
        return self._document.snapshot.neighbours(self._document.checked_frame(frame))

    path = property_of("_document", Document.path)
    frame_count = property_of("_document", Document.frame_count)
    shape = property_of("_document", Document.shape)
    footage_path = property_of("_document", Document.footage_path)
    footage = property_of("_document", Document.footage)
    masks = method_of("_document", Document.masks)
    labels = method_of("_document", Document.labels)
    new_id = method_of("_document", Document.new_id)
    subscribe = method_of("_document", Document.subscribe)
    warnings = property_of("_document", Document.warnings)

    untitled = property_of("filing", Filing.untitled)
    save_as = method_of("filing", Filing.save_as)
    footage_found = property_of("filing", Filing.footage_found)
    relink = method_of("filing", Filing.relink)

    stale = property_of("computing", Computing.stale)
    analyse = method_of("computing", Computing.analyse)
    rerun = method_of("computing", Computing.rerun)
    update = method_of("computing", Computing.update)
    refit = method_of("computing", Computing.refit)

    history = property_of("undoing", Undoing.history)
    lapsed_edits = property_of("undoing", Undoing.lapsed_edits)
    undo_label = property_of("undoing", Undoing.undo_label)
    redo_label = property_of("undoing", Undoing.redo_label)
    undo = method_of("undoing", Undoing.undo)
    redo = method_of("undoing", Undoing.redo)

    paint = method_of("mask_editor", MaskEditing.paint)
    erase = method_of("mask_editor", MaskEditing.erase)
    add_element = method_of("mask_editor", MaskEditing.add_element)
    fill = method_of("mask_editor", MaskEditing.fill)
    delete = method_of("mask_editor", MaskEditing.delete)
    merge = method_of("mask_editor", MaskEditing.merge)
    split_by_line = method_of("mask_editor", MaskEditing.split_by_line)
    split_by_seeds = method_of("mask_editor", MaskEditing.split_by_seeds)
    redraw_border = method_of("mask_editor", MaskEditing.redraw_border)
    carry_forward = method_of("mask_editor", MaskEditing.carry_forward)

    swap = method_of("identity_editor", IdentityEditing.swap)
    cut = method_of("identity_editor", IdentityEditing.cut)
    join = method_of("identity_editor", IdentityEditing.join)
    fill_gap = method_of("identity_editor", IdentityEditing.fill_gap)
    delete_track = method_of("identity_editor", IdentityEditing.delete_track)
    name_track = method_of("identity_editor", IdentityEditing.name_track)
    mark_division = method_of("lineage_editor", LineageEditing.mark_division)
    remove_division = method_of("lineage_editor", LineageEditing.remove_division)
    seed_identities = method_of("imports", Importing.seed_identities)
    reach = method_of("identity_editor", IdentityEditing.reach)

    set_weight = method_of("model_editor", ModelEditing.set_weight)
    scale_weight = method_of("model_editor", ModelEditing.scale_weight)
    isolate = method_of("model_editor", ModelEditing.isolate)
    reset_weights = method_of("model_editor", ModelEditing.reset_weights)
    cut_between_groups = method_of("model_editor", ModelEditing.cut_between_groups)
    name_group = method_of("model_editor", ModelEditing.name_group)
    recolour_group = method_of("model_editor", ModelEditing.recolour_group)
    merge_groups = method_of("model_editor", ModelEditing.merge_groups)
    pin = method_of("model_editor", ModelEditing.pin)

    settings = property_of("setup", SetupEditing.settings)
    configure = method_of("setup", SetupEditing.configure)
    set_scale = method_of("setup", SetupEditing.set_scale)
    masks_path = property_of("setup", SetupEditing.masks_path)
    use_masks = method_of("setup", SetupEditing.use_masks)
    regions = property_of("setup", SetupEditing.regions)
    add_region = method_of("setup", SetupEditing.add_region)
    clear_regions = method_of("setup", SetupEditing.clear_regions)
    scribbles = property_of("setup", SetupEditing.scribbles)
    add_scribble = method_of("setup", SetupEditing.add_scribble)
    clear_scribbles = method_of("setup", SetupEditing.clear_scribbles)

    examples = property_of("teacher", Teaching.examples)
    taught = property_of("teacher", Teaching.taught)
    add_examples = method_of("teacher", Teaching.add_examples)
    remove_examples = method_of("teacher", Teaching.remove_examples)
    load_examples = method_of("teacher", Teaching.load_examples)
    save_examples = method_of("teacher", Teaching.save_examples)
    learn = method_of("teacher", Teaching.learn)
    teach_corrections = method_of("marker", Marking.teach_corrections)
    frame_to_mark = method_of("previews", Previewing.frame_to_mark)
    copy_setup = method_of("teacher", Teaching.copy_setup)

    arenas = property_of("arena_editor", ArenaEditing.arenas)
    zones = property_of("arena_editor", ArenaEditing.zones)
    add_arena = method_of("arena_editor", ArenaEditing.add_arena)
    add_zone = method_of("arena_editor", ArenaEditing.add_zone)
    find_arenas = method_of("arena_editor", ArenaEditing.find_arenas)
    save_regions = method_of("arena_editor", ArenaEditing.save_regions)
    load_regions = method_of("arena_editor", ArenaEditing.load_regions)
    levels = property_of("viewing", Viewing.levels)
    set_levels = method_of("viewing", Viewing.set_levels)

    review_queue = method_of("review", Reviewing.review_queue)
    accept = method_of("review", Reviewing.accept)
    dismiss = method_of("review", Reviewing.dismiss)

    measure = method_of("measures", Measuring.measure)
    find_similar = method_of("measures", Measuring.find_similar)

    evaluate = method_of("prediction", Predicting.evaluate)
    neighbour_gain = method_of("prediction", Predicting.neighbour_gain)
    links = method_of("prediction", Predicting.links)
    predict = method_of("prediction", Predicting.predict)
    synthesise = method_of("synthesis", Synthesising.synthesise)

    export = method_of("outputs", Outputs.export)
    figure = method_of("outputs", Outputs.figure)
    overlay_video = method_of("outputs", Outputs.overlay_video)
    recipes = property_of("outputs", Outputs.recipes)
    save_recipe = method_of("outputs", Outputs.save_recipe)
    delete_recipe = method_of("outputs", Outputs.delete_recipe)
    redraw_figures = method_of("outputs", Outputs.redraw_figures)


def _untitled_path(footage: Path) -> Path:
    # Folders of images often share one name, such as "frames".
    name = f"{footage.parent.name} {footage.name}" if footage.is_dir() else footage.stem
    unique = f"{time.strftime('%Y-%m-%d %H.%M')} {uuid.uuid4().hex[:4]}"
    return user_folder("untitled") / f"{name[:60]} {unique}.swarm"
