import numpy as np
from PySide6.QtWidgets import QLabel

from swarmcore.core.colours import PALETTE
from tests.app.panels.helpers import MARKUP, click, group_of, pick, type_into


def submenu(card, title):
    return next(action for action in card.more.menu().actions() if action.text() == title).menu()


def test_a_group_is_named_and_recoloured(show, session, calm):
    panel, group = show("groups"), group_of(session, 1)
    type_into(panel.cards[group].name, MARKUP)
    pick(panel.cards[group].colour.menu(), "Green")
    calm()
    assert (session.results.group_name(group), session.results.group_colour(group)) == (MARKUP, PALETTE[2])
    assert "50% of the time" in panel.cards[group].share.text()
    key: QLabel = panel.ethogram.plots["Ethogram"].key
    assert "&lt;b&gt;a&amp;b" in key.text()


def test_example_clips_follow_members_and_lead_to_them(show, session):
    card = show("groups").cards[group_of(session, 4)]
    clips = [clip for clip in card.clips if clip.isVisible()]
    assert {clip.span[0] for clip in clips} == {4, 5, 6}
    film = clips[0].film
    middle = film.shape[1] // 2
    assert (film[:, middle, middle] > 150).all() and (film[:, 2, 2] < 80).all()
    assert np.abs(film[0].astype(int) - film[10]).max() > 100  # it turns
    click(clips[0])
    assert session.selection == clips[0].span[:1]


def test_groups_are_merged(show, session, calm):
    panel, keep, other = show("groups"), group_of(session, 1), group_of(session, 4)
    pick(submenu(panel.cards[other], "Merge into"), session.results.group_name(keep))
    calm()
    assert list(panel.cards) == session.results.groups == [keep]
    assert panel.heading.text() == "One kind of motion"


def test_all_edges_between_two_groups_are_cut(panels, actions, session, calm):
    pick(actions.menu("Groups/Cut all neighbour edges between"), "Group 1 and Group 2")
    calm()
    edges = session.project.neighbours(5)
    top_row = session.project.masks(5).ids[edges.pairs] <= 3
    assert ((edges.weights == 0) == (top_row[:, 0] != top_row[:, 1])).all()


def test_the_number_of_groups_is_at_hand(show, session, calm):
    panel = show("groups")
    type_into(panel.form.fields["clusters"].editor, "1")
    calm()
    assert len(panel.cards) == len(session.results.groups) == 1


def test_a_card_points_the_way_that_its_group_travels(show, session):
    cards = show("groups").cards
    rightwards, leftwards = (cards[group_of(session, element)].summary for element in (1, 4))
    assert "→" in rightwards.text() and "←" in leftwards.text()
    assert "Straightness:" in rightwards.toolTip()
