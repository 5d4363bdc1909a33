"""An earlier result or somebody's card, laid over the same data as the model that is being tuned."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from extract.base.errors import InputError, KeyFault
from extract.base.findings import Plot
from extract.base.outputs import CARD
from extract.cards.card import Card
from extract.workflow.conclusion.comparison import overlaid
from extract.workflow.preview import Preview
from extract.workflow.results.earlier import read_earlier
from extract.workflow.results.result import ErrorFigure
from extract.workflow.session import Session
from extract.workflow.tuning import Tuning
from recipes import shipped
from recipes.loader import for_card
from station.checking.request import request_of
from station.workbench import folder
from station.workbench.fitting.draft import Draft
from station.workbench.fitting.order import Material


@dataclass(frozen=True)
class Choice:
    """What to compare with. All but the path are as for `check`."""

    path: str
    subckt: str = ""
    section: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Rival:
    """The curves and errors of what the draft is compared with."""

    choice: Choice
    material: Material  # This and the exclusions are the draft's, when the errors were found.
    excluded: tuple[str, ...]
    plots: Mapping[str, Plot]  # by their titles
    errors: Mapping[str, ErrorFigure]
    values: Mapping[str, float]  # only if it is of the same model

    def under(self, plot: Plot) -> Plot:
        """The plot, with this one's curves in dashes."""
        return overlaid(plot, self.plots[plot.title]) if plot.title in self.plots else plot


def rival_of(choice: Choice, draft: Draft) -> Rival:
    """Evaluates the choice. A result of the draft's model goes through its engine, and any other through ngspice."""
    path, specimen = folder.inside(choice.path), draft.preview.prepared.specimen
    if path.suffix.lower() == ".json":
        earlier = read_earlier(path)
        comparable = not earlier.is_at_another_temperature(specimen.instance.tnom) and _same_size(earlier.card, draft)
        if (earlier.is_of(specimen.model) or not earlier.model) and comparable:
            known = {name: value for name, value in earlier.values.items() if name in specimen.model.by_name}
            values = specimen.model.complete(known)
            return replace(_laid_over(choice, draft, draft.preview, values), values=values)
        path = path.with_name(CARD)
    try:
        return _laid_over(choice, draft, _card_preview(replace(choice, path=str(path)), draft), {})
    except KeyFault as error:
        raise InputError(f"{path}: {error.cause}") from None


def _same_size(card: Card | None, draft: Draft) -> bool:
    """Whether the card's values hold at the draft's size. With laws of size, they are those of its default size."""
    model = draft.preview.prepared.specimen.model
    return not (card and model.scaling) or dict(card.geometry) == dict(model.geometry)


def _laid_over(choice: Choice, draft: Draft, preview: Preview, values: Mapping[str, float]) -> Rival:
    plots = {plot.title: plot for plot in preview.plots(values, biases=None)}
    return Rival(choice, draft.step.material, draft.excluded, plots, preview.errors(values), {})


def _card_preview(choice: Choice, draft: Draft) -> Preview:
    """The card with the data sets and plots of the draft's recipe, in the region that the draft was fitted in."""
    request, step = request_of(folder.inside(choice.path), choice.subckt, choice.section, choice.settings), draft.step
    recipe = str(shipped.locate(step.order.recipe))
    strategy = replace(for_card(recipe, request.card), criteria={}, cross_check=False)
    chosen = draft.preview.prepared.specimen.settings
    settings = {name: value for name, value in chosen.items() if name in strategy.settings and _can_be_given(value)}
    tuning = Tuning(fit=False, exclude=draft.excluded)
    return Session(strategy, step.material.run, settings | dict(request.settings), tuning).preview()


def _can_be_given(value: object) -> bool:
    """Whether the value can be given as a setting. A limit that is off cannot, and neither can a range of one point."""
    return value != float("inf") and not (isinstance(value, tuple) and value[0] >= value[1])
