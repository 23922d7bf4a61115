"""Where in the brain the subject on show departs from the cohort."""

from napari_odin.gui.review_dock import figures
from napari_odin.gui.review_dock.context import Context
from napari_odin.gui.review_dock.plot import Plot
from napari_odin.gui.review_dock.widgets import Pages, page, tip

_EXPLANATIONS = {
    figures.LOBES: "Each square is a pair of lobes. Colour marks more or less connection than "
    "the cohort has there.",
    figures.REGIONS: "The regions whose connections are least like the cohort's.",
    figures.CONNECTIONS: "The 20 connections that the model expected least. The ring shows the "
    "regions by lobe and side.",
}


class WhyTab(Pages):
    def __init__(self, context: Context) -> None:
        plots = {name: Plot(context, name) for name in _EXPLANATIONS}
        super().__init__(
            {
                "Lobes and regions": page((plots[figures.LOBES], 3), (plots[figures.REGIONS], 2)),
                "Surprising connections": plots[figures.CONNECTIONS],
            }
        )
        self.plots = plots
        for name, plot in plots.items():
            plot.setToolTip(tip(_EXPLANATIONS[name]))
            context.on(plot.invalidate, context.review.current_changed)
