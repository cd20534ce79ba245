"""The title block, and the reference that each page carries."""

from collections.abc import Iterator

from harmonix import __version__
from harmonix.base.errors import listed
from harmonix.case.model import Case, settings_of
from harmonix.case.sections import Project
from harmonix.compliance.verdict import Verdict
from harmonix.report.page.blocks import Block, Facts, Signatures
from harmonix.report.plots.canvas import short


def project_of(case: Case) -> Project:
    return settings_of(case).project or Project()


def title_block(case: Case, verdict: Verdict) -> Iterator[Block]:
    """What the project does not give is left blank, to be filled in by hand."""
    project, settings = project_of(case), settings_of(verdict.case)
    method = f"{'iterative' if settings.iterative else 'direct'} solution, "
    method += f"{settings.summation} summation, to order {settings.max_order}"
    if verdict.plan.robust:
        method += ", with switching steps and tolerance corners"
    buses = "1 bus" if len(case.buses) == 1 else f"{len(case.buses):,} buses"
    yield Facts(
        {
            "Client": project.client,
            "Site": project.site,
            "Project number": project.number,
            "Revision": project.revision,
            "Date": project.date,
            "Network": f"{buses}, {case.frequency_hz:g} Hz",
            "Scenarios": listed(list(verdict.meters)),
            "Method": f"{method} (harmonix {__version__})",
        }
    )
    yield Signatures(
        {"Prepared by": project.author, "Checked by": project.checker, "Accepted by": ""}
    )


def reference(case: Case) -> str:
    project = project_of(case)
    revision = project.revision and f"revision {project.revision}"
    parts = (project.number, revision, project.date)
    return " · ".join([short(case.name, 60), *(short(part) for part in parts if part)])


def buyer(case: Case) -> dict[str, str]:
    """Return the line by which a specification that is sent alone names its project."""
    project = project_of(case)
    return {"Project": ", ".join(filter(None, (project.client, project.site, case.name)))}
