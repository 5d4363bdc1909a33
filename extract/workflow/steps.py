"""The preparation steps that suit any device, as recipes name them."""

from extract.corrections import fft, noise, spikes
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen


def estimate_noise(specimen: Specimen) -> Adjustment:
    return Adjustment(noise.estimate(specimen.points))


def filter_pickup(specimen: Specimen) -> Adjustment:
    """Runs the noise filter, as the settings `filter` and `filter_below` say if the recipe has them."""
    if specimen.settings.get("filter") == "none":
        return Adjustment()
    limit = specimen.settings.get("filter_below")
    return Adjustment(*fft.filter_pickup(specimen.points, limit if isinstance(limit, float) else fft.DEFAULT_LIMIT))


def screen_spikes(specimen: Specimen) -> Adjustment:
    points, findings = spikes.screen(specimen.points)
    return Adjustment(points, findings, left_out={"far off its curve": points.weight == 0})
