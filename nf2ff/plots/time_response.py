"""The report's page on a sweep's time response, with the gate on it."""

from matplotlib.figure import Figure

from nf2ff.plots import page
from nf2ff.plots.panels import HEADROOM_DB, draw_grid, draw_legend
from nf2ff.result import TimeResponse

#: In inches.
PLOT_HEIGHT = 4.0
#: The foot of the scale, in decibels: under a good range's noise.
FLOOR_DB = -80


def time_response_page(response: TimeResponse, title: str) -> Figure:
    subject = "" if response.beam is None else f"Beam '{response.beam}'"
    lines = page.page_heading("Time response", title, subject) + page.paragraphs(*_captions(response))
    height = page.height_of(lines) + page.body_height(1)
    rest = page.A4[1] - height - PLOT_HEIGHT - page.FOOT_HEIGHT
    figure, (top, body, _) = page.blank_page([height, PLOT_HEIGHT, rest])
    page.write_lines(top, lines, height)

    panel, delay_ns = body.subplots(), response.delay_s * 1e9
    gate = "Gate" if response.is_gated else "Gate that 'auto' would set"
    panel.axvspan(response.start_s * 1e9, response.stop_s * 1e9, color="C2", alpha=0.15, label=gate)
    panel.plot(delay_ns, response.level_db, label="As measured")
    panel.plot(delay_ns, response.gated_db, "-" if response.is_gated else ":", label="After that gate")
    panel.set(xlabel="Delay after the direct arrival (ns)", ylabel="Power (dB)")
    panel.set(xlim=delay_ns[[0, -1]], ylim=(FLOOR_DB, HEADROOM_DB))
    draw_grid(panel)
    draw_legend(body, [panel], columns=3)
    return figure


def _captions(response: TimeResponse) -> list[str]:
    echoes = "No echo was found."
    if response.echo_db is not None and response.echo_delay_s is not None:
        echoes = (
            f"The echoes have {response.echo_db:.0f} dB, and are strongest at {response.echo_delay_s * 1e9:.2f} ns."
        )
    return [
        "The power over delay, summed over the samples, each about its own direct arrival. The cable's delay is "
        f"{response.cable_delay_s * 1e9:.2f} ns, and the sweep resolves {response.resolution_s * 1e9:.2f} ns.",
        f"{echoes} The readings were {'' if response.is_gated else 'not '}gated.",
    ]
