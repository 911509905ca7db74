"""What each picture shows, in words."""

from femheat.case import Outcome
from femheat.case.descriptions import cut_words

_CAPTIONS = {
    "body": "The body, with its regions and its named boundaries.",
    "history": "Temperatures and heat flows against time.",
    "response": "The amplitude and the phase of each output, per unit of the input.",
    "amplitude": "The amplitude of the temperature about its mean.",
    "mean": "The temperature averaged over the period.",
    "profile": "Temperatures along a line through the body.",
}


def caption(name: str, outcome: Outcome) -> str:
    if name in _CAPTIONS:
        return _CAPTIONS[name]
    case = outcome.case
    when = {"transient": " at the end", "periodic": " at one time"}.get(case.analysis.type, "")
    if case.model.body.dim == 1:
        return f"The temperature through the body{when}."
    is_cut = name == "cut" or (name == "temperature" and case.output.cut is not None)
    if case.model.body.dim == 3 and not is_cut:
        return f"The temperature of the surface{when}."
    where = " on a cut through the body" if is_cut else ""
    if is_cut and case.output.cut is not None:
        where = f" on the cut {cut_words(case.output.cut)}"
    if case.analysis.type == "steady":
        return f"Isotherms and heat-flow lines{where}. Close lines mean a high heat flux."
    return f"Isotherms{where}{when}."
