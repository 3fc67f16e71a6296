"""A user's settings for Matplotlib do not reach the reports, and the reports leave them as they are."""

import io
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pytest

import optfpr
from optfpr.reports.charts.figures import inline_svg, new_figure
from optfpr.reports.templating import chart_html
from tests.support import path, problem

USERS_SETTINGS = {
    "text.usetex": True,
    "text.latex.preamble": r"\nosuchcommand",
    "text.color": "white",
    "xtick.color": "white",
    "font.size": 30,
    "lines.linewidth": 9,
    "axes.grid": True,
    "image.cmap": "gray",
    "savefig.facecolor": "black",
    "savefig.bbox": "tight",
    "svg.image_inline": False,
}


def draw_line(axes):
    axes.plot([1, 2, 3])
    axes.set_title("Cost")


def test_a_chart_of_a_page_is_the_same_under_any_settings():
    usual = chart_html(draw_line, 2, 2)
    with mpl.rc_context(USERS_SETTINGS):
        assert chart_html(draw_line, 2, 2) == usual


@pytest.mark.parametrize("bounds", [None, "tight"])
def test_a_figure_that_is_drawn_later_is_the_same_too(bounds):
    def picture():
        with new_figure(2, 2) as figure:
            draw_line(figure.add_subplot())
        buffer = io.BytesIO()
        figure.canvas.print_figure(buffer, format="png", facecolor="white", bbox_inches=bounds)  # as a notebook does
        return buffer.getvalue()

    usual = picture()
    with mpl.rc_context(USERS_SETTINGS | {"savefig.bbox": None}):
        assert picture() == usual


def test_a_plans_figure_keeps_clear_of_the_settings():
    plan = optfpr.solve(problem(optfpr.generate(1).to_frame(), policy="continuous"))
    with mpl.rc_context(USERS_SETTINGS):
        svg = inline_svg(plan.plot())
    assert "30px" not in svg
    assert "stroke-width: 9" not in svg


def test_a_notebook_can_show_a_figure_without_pyplot():
    with new_figure(1, 1) as figure:
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_sweep_is_drawn_without_latex(cli):
    with mpl.rc_context(USERS_SETTINGS):
        assert cli("sweep", path("mallya"), "--vary", "demand=0.5", "-o", "sweep.svg").code == 0


def test_threads_leave_the_users_settings_as_they_were():
    with mpl.rc_context(USERS_SETTINGS), ThreadPoolExecutor(3) as pool:
        before = mpl.rcParams.copy()
        charts = set(pool.map(lambda _: chart_html(draw_line, 2, 2), range(4)))
        assert dict.items(mpl.rcParams) == dict.items(before)
    assert len(charts) == 1
