"""What somebody who has read no manual expects of the window."""

import shutil
from pathlib import Path

from PySide6.QtWidgets import QDockWidget

from swarmcore.folders import user_folder
from swarmscope.dialogs.figure_files import starting_folder


def test_new_footage_opens_with_the_settings_in_front(start_page, project_path):
    user = start_page
    user.window.add_panels()
    settings, groups = (
        user.window.findChild(QDockWidget, f"panel.{name}") for name in ("settings", "groups")
    )
    user.open(project_path)
    user.press("Ctrl+4", "Ctrl+W")
    user.settle()
    user.open(project_path)
    assert not groups.visibleRegion().isEmpty()
    user.press("Ctrl+W")
    user.settle()
    user.open(project_path.with_name("scene.tif"))
    user.settle()
    assert not settings.visibleRegion().isEmpty()


def test_figures_of_a_sample_are_not_offered_the_hidden_user_folder(start_page, project_path):
    start_page.open(Path(shutil.copy(project_path.with_name("scene.tif"), user_folder("samples"))))
    assert starting_folder(start_page.session) == Path.home()
