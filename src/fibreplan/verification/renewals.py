"""The evaluator's own reading of how long equipment lasts. The model has another."""

from fibreplan.case import Case
from fibreplan.scenario.catalogue import completed_technologies


def life_years(case: Case) -> dict[str, int]:
    """By technology, for those that are renewed. Beside a given table of migrations, only a stated life counts."""
    technologies = case.scenario.technologies
    if case.scenario.value_until is None:
        return {}
    if "migrations" in case.estimates.estimated:
        technologies = completed_technologies(technologies)
    return {each.name: each.life_years for each in technologies if each.life_years}


def kept_for_good(case: Case) -> list[str]:
    """The technologies whose equipment serves on after the area has moved: fibre, and those with a closed twin."""
    lasting, kept = {"fibre"}, []
    for technology in reversed(completed_technologies(case.scenario.technologies)):
        if technology.topology in lasting:
            kept.append(technology.name)
        if technology.copper and technology.topology:
            lasting.add(technology.topology)
    return kept
