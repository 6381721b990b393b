"""The plot of a simulation: inputs with their set points, outputs, and what happened when."""

import math
import textwrap
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from loopblocks_tools.plotting import new_figure, save_figure, show_hours
from loopblocks_tools.rig import Rig
from loopblocks_tools.rig.io_types import inputs_of_type
from loopblocks_tools.sim.simulation import Result

_OUTPUT_COLOURS = ("C3", "C9", "C4", "C5")
_LABEL_WIDTH = 0.022  # as a share of the time axis
_TITLE_WIDTH, _TITLE_LINES = 100, 3
_UNIT_LABELS = {"C": "°C", "F": "°F"}


def plot_run(rig: Rig, config: dict[str, Any], result: Result, path: Path) -> None:
    switches = inputs_of_type(rig.inputs, "switch")
    readings = {name: spec["unit"] for name, spec in rig.inputs.items() if name not in switches}
    units = list(dict.fromkeys(readings.values()))
    heights = [0.8 if unit == "rpm" else 2 for unit in units]
    figure, panels = new_figure(len(units) + 1, [*heights, 1.2])
    title = f"{rig.name} (simulated)" + (f": {rig.description}" if rig.description else "")
    figure.suptitle(textwrap.fill(title, _TITLE_WIDTH, max_lines=_TITLE_LINES))
    show_hours(panels[-1], result.columns["time"][-1])
    for panel, unit in zip(panels, units, strict=False):
        names = [name for name in readings if readings[name] == unit]
        _draw_inputs(panel, names, config["loops"], result)
        panel.set_ylabel(_UNIT_LABELS.get(unit, unit) or ", ".join(names))
    for index, name in enumerate(rig.outputs):
        colour = _OUTPUT_COLOURS[index % len(_OUTPUT_COLOURS)]
        time, values = result.columns["time"], result.columns[name]
        panels[-1].step(time, values, where="post", color=colour, linewidth=1, label=name)
        if f"{name}.on" in result.columns:
            pin = [100 * on for on in result.columns[f"{name}.on"]]
            style: dict[str, Any] = {"color": colour, "alpha": 0.2, "linewidth": 0}
            panels[-1].fill_between(time, pin, step="post", label=f"{name}.on", **style)
    for index, name in enumerate(switches):
        _shade_switch(panels[-1], name, f"C{(7 + index) % 10}", result)
    panels[-1].set(ylabel="output (%)", ylim=(-4, 104))
    _mark_events(panels, result)
    for panel in panels:
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    save_figure(figure, path)


def _draw_inputs(
    panel: Axes, names: list[str], loops: list[dict[str, Any]], result: Result
) -> None:
    columns = result.columns
    for name in names:
        (line,) = panel.plot(columns["time"], columns[name], linewidth=1.4, label=name)
        if name in result.actual:
            style: dict[str, Any] = {"color": "C1", "linewidth": 1, "zorder": 1.9}
            panel.plot(columns["time"], result.actual[name], label=f"{name}, actual", **style)
        set_point = next((loop["sp"] for loop in loops if loop["pv"] == name), None)
        if set_point:
            # In Manual nothing aims at the set point, so drawing it would mislead.
            aimed = zip(columns[set_point], columns["auto"], strict=True)
            values = [value if auto else math.nan for value, auto in aimed]
            colour = "0.15" if len(names) == 1 else line.get_color()
            panel.plot(columns["time"], values, "--", color=colour, linewidth=1, label=set_point)


def _shade_switch(panel: Axes, name: str, colour: str, result: Result) -> None:
    """Its edge is drawn too, so that a short press shows in a long run."""
    time, values = result.columns["time"], result.columns[name]
    panel.fill_between(time, 0, 100, values, color=colour, alpha=0.4, label=name)


def _mark_events(panels: list[Axes], result: Result) -> None:
    marks = [
        (time, ", ".join(map(str, events)), "0.4")
        for time, events in groupby(result.events, key=lambda event: event.time)
        if time > 0
    ]
    for fault in result.faults:
        marks.append((fault.time, f"{fault.kind}: {fault.name}", "darkorange"))
        if fault.until <= result.columns["time"][-1]:
            marks.append((fault.until, f"end of {fault.kind}", "darkorange"))
    if result.trip_time is not None:
        marks.append((result.trip_time, "trip: " + result.trip.partition(":")[0], "red"))
    # A label stands left of its line, or as much further right as its neighbour needs.
    width = _LABEL_WIDTH * result.columns["time"][-1]
    edge = 0.0
    for time, label, colour in sorted(marks):
        edge = max(time, edge + width)
        for panel in panels:
            panel.axvline(time, color=colour, linewidth=0.7, linestyle=":")
        panels[0].annotate(
            label,
            (edge, 0.02),
            xycoords=("data", "axes fraction"),
            xytext=(-2, 0),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="bottom",
            fontsize=8,
            color=colour,
            annotation_clip=False,
        )
