"""The set of tools, and which of them has the mouse."""

from functools import partial

from PySide6.QtCore import QObject, QPoint, Signal
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu

from swarmscope.actions import Actions
from swarmscope.canvas.tool import Tool
from swarmscope.canvas.view import Canvas
from swarmscope.correct.tools.areas import FillTool, PolygonTool
from swarmscope.correct.tools.brush import Brush, BrushTool, EraserTool, PaintingTool
from swarmscope.correct.tools.commands import add_mask_actions
from swarmscope.correct.tools.edges import EdgeTool
from swarmscope.correct.tools.guidance import RegionTool, ScaleTool
from swarmscope.correct.tools.identities import Proposal
from swarmscope.correct.tools.pending import PendingCorrection
from swarmscope.correct.tools.scope import Scope
from swarmscope.correct.tools.segment import SegmentTool
from swarmscope.correct.tools.select import PickTool, SelectTool
from swarmscope.correct.tools.split import SplitLineTool, SplitSeedsTool, Splitter
from swarmscope.find.check import CheckTool
from swarmscope.find.commands import add_teaching_actions
from swarmscope.find.tool import TeachTool
from swarmscope.setup.arenas.tool import ArenaTool
from swarmscope.setup.floor import FloorTool

FAMILIES = (
    ("select", "pick"),
    ("brush", "eraser", "polygon", "fill", "segment"),
    ("split_line", "split_seeds", "edges"),
    ("region", "arena", "scale", "floor", "teach", "check"),
)
CONTEXT_MENU = (
    ("tracks.name", "zoom.selection"),
    ("masks.merge", "masks.carry", "masks.carry_back", "masks.delete"),
    ("tracks.swap", "tracks.cut", "tracks.join", "tracks.fill_gap", "tracks.delete", "tracks.remove_alike"),
    ("heads.turn_bout", "heads.turn_track", "heads.turn_all"),
    ("edges.cut", "edges.isolate"),
    ("masks.new", "edit.undo", "zoom.fit"),
)


class Toolbox(QObject):
    changed = Signal()  # the current tool, or its hint

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas)
        self._canvas, self._actions = canvas, actions
        self.brush = brush = Brush(actions)
        self.proposal = Proposal(canvas, actions)
        self.pending = PendingCorrection(canvas, actions)
        self.scope = Scope(canvas.session, actions)
        splitter = Splitter(self.pending, self.scope)
        pick = PickTool(canvas, actions)
        self.tools: dict[str, Tool] = {
            "select": SelectTool(canvas, actions, self.scope, self.pending),
            "pick": pick,
            "brush": BrushTool(canvas, actions, brush),
            "eraser": EraserTool(canvas, actions, brush),
            "polygon": PolygonTool(canvas, actions, brush),
            "fill": FillTool(canvas, actions, brush),
            "segment": SegmentTool(canvas, actions, brush),
            "split_line": SplitLineTool(canvas, actions, splitter),
            "split_seeds": SplitSeedsTool(canvas, actions, splitter),
            "edges": EdgeTool(canvas, actions),
            "region": RegionTool(canvas, actions),
            "arena": ArenaTool(canvas, actions),
            "scale": ScaleTool(canvas, actions),
            "floor": FloorTool(canvas, actions),
            "teach": (teach := TeachTool(canvas, actions)),
            "check": CheckTool(canvas, actions),
        }
        add_teaching_actions(teach)
        self.current = self.tools["select"]
        self._chosen = self._before_pick = "select"
        self._add_actions()
        add_mask_actions(canvas, actions, self.pending, self.scope, self._start_painting)

        session = canvas.session
        for tool in (*self.tools.values(), self.proposal, self.pending):
            tool.changed.connect(self.changed)
        for signal in (
            session.selection_changed,
            session.frame_changed,
            session.changed,
            session.job_changed,
            brush.protection.toggled,
        ):
            signal.connect(self.changed)
        canvas.preview.changed.connect(self.changed)
        self.changed.connect(canvas.update)
        pick.picked.connect(lambda: self.choose(self._before_pick))
        for waiting in (self.proposal, self.pending):
            waiting.opened.connect(partial(self._hand_over, waiting))
            waiting.closed.connect(lambda: self._hand_over(self.tools[self._chosen]))
        session.project_opened.connect(partial(self.choose, "select"))
        session.project_opened.connect(self._suit_brush)
        session.updater.analysed.connect(self._suit_brush)
        canvas.menu_wanted.connect(self._show_menu)
        canvas.set_tool(self.current)

    def choose(self, name: str) -> None:
        if self._chosen != "pick":
            self._before_pick = self._chosen
        self._chosen = name
        self._actions[f"tool.{name}"].setChecked(True)
        self._hand_over(self.tools[name])
        self.current.chosen()

    def _hand_over(self, tool: Tool) -> None:
        if tool is not self.current:
            self.current.cancel()
        self.current = tool
        self._canvas.set_tool(tool)
        self._canvas.setFocus()
        self.changed.emit()

    def _suit_brush(self) -> None:
        if (results := self._canvas.session.results) is not None:
            self.brush.suit(results.tracks.area[:10_000])

    def _start_painting(self) -> None:
        if not isinstance(self.current, PaintingTool) or isinstance(self.current, EraserTool):
            self.choose("brush")

    def _add_actions(self) -> None:
        group, menu = QActionGroup(self), self._actions.menu("Tools")
        for family in FAMILIES:
            menu.addSeparator()
            for name in family:
                tool = self.tools[name]
                action = self._actions.add(
                    f"tool.{name}", tool.title, partial(self._on_chosen, name), tool.keys, tool.icon, "Tools",
                    needs=tool.needs, checked=tool is self.current, tip=tool.tip,
                )  # fmt: skip
                group.addAction(action)
        menu.addSeparator()
        menu.addMenu(self._actions.menu("Tools/Brush options"))  # moves it to the end

    def _on_chosen(self, name: str, _checked: bool) -> None:
        self.choose(name)

    def _show_menu(self, position: QPoint) -> None:
        menu = QMenu(self._canvas)
        for section in CONTEXT_MENU:
            menu.addActions([self._actions[id] for id in section if self._actions[id].isEnabled()])
            menu.addSeparator()
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(position)
