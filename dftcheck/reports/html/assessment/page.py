"""The report for an assessor, put together from its parts."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import Assessment, Chapter
from dftcheck.probability.results import Certainty
from dftcheck.reports.html.assessment.assumptions import all_warnings, assumptions_part, terms_part
from dftcheck.reports.html.assessment.blocks import Part, lead
from dftcheck.reports.html.assessment.chapters import chapter_section, chapter_title
from dftcheck.reports.html.assessment.data import events_part, latent_part
from dftcheck.reports.html.assessment.event_trees import event_trees_part
from dftcheck.reports.html.assessment.omissions import omissions_part, tops_left_out
from dftcheck.reports.html.assessment.record import changes_part, commit_text, provenance_part
from dftcheck.reports.html.assessment.requirements import requirements_headline, requirements_part
from dftcheck.reports.html.assessment.results import fault_trees_part, results_part
from dftcheck.reports.html.assessment.sums import plant_headline, plant_part
from dftcheck.reports.html.parts import OUTCOME_TONES, html_page, style_text, verdict_label
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.event_trees import EVENT_TREE_STYLE
from dftcheck.reports.text import counted, listed, printable

_MOST_MODELS_NAMED = 3
_LONGEST_FOOTER_TITLE = 60
# With more chapters than this, a browser draws each picture only when it comes into view.
_MANY_CHAPTERS = 10
# With more than this, a list of them comes first.
_FEW_CHAPTERS = 5


def assessment_page(assessment: Assessment) -> str:
    """The report as one HTML page, which needs no script and fetches nothing."""
    numbered = [(f"top{count}", chapter) for count, chapter in enumerate(assessment.chapters, 1)]
    anchors = {(own.case.path, own.case.top): anchor for anchor, own in reversed(numbered) if not own.case.values}
    plants = {f"plant{count}": plant for count, plant in enumerate(assessment.plants, 1)}
    sums = plants | {f"sum{count}": own for count, own in enumerate(assessment.required_sums, 1)}
    by_requirement = {name: anchor for anchor, own in reversed(numbered) for name in own.requirements}
    by_requirement |= {name: anchor for anchor, own in sums.items() for name in own.requirements}
    opening = [requirements_part(assessment, by_requirement), results_part(assessment, anchors)]
    opening += [plant_part(own, anchor, anchors) for anchor, own in sums.items()]
    opening += [event_trees_part(assessment, list(plants)), fault_trees_part(assessment, anchors)]
    parts = list(filter(None, opening))
    log, since = assessment.log, assessment.provenance.since
    closing = [
        _chapters_part(numbered, len(parts) + 1, assessment),
        events_part(assessment),
        latent_part(assessment),
        assumptions_part(assessment),
        changes_part(log, since) if log else None,
        omissions_part(assessment),
        provenance_part(assessment),
        terms_part(assessment),
    ]
    parts += filter(None, closing)
    sections = [
        tag("section", tag("h2", tag("span", str(count), class_="number"), part.title, id=part.anchor), *part.contents)
        for count, part in enumerate(parts, 1)
    ]
    main = tag("main", *sections, class_="many" if len(assessment.chapters) > _MANY_CHAPTERS else None)
    css = style_text(__package__, "document.css") + EVENT_TREE_STYLE + _running_footer(assessment)
    return html_page(assessment.title, [_header(assessment, parts), main], css)


def _running_footer(assessment: Assessment) -> str:
    """The style that puts the title and the commit at the foot of each printed page."""
    title = assessment.title
    text = title if len(title) <= _LONGEST_FOOTER_TITLE else f"{title[:_LONGEST_FOOTER_TITLE]}…"
    if assessment.provenance.is_in_repository:
        text += f"; {commit_text(assessment.provenance)}"
    # With every sign escaped, no title can end the string or the style sheet.
    escaped = "".join(char if char.isascii() and char.isalnum() else f"\\{ord(char):x} " for char in printable(text))
    return f'@page {{ @bottom-left {{ content: "{escaped}" }} }}\n'


def summary_sentences(assessment: Assessment) -> Iterator[str]:
    """What a reader must know before anything else, after the verdict on the requirements."""
    yield from filter(None, map(plant_headline, assessment.plants))
    surveys = assessment.surveys
    if gaps := assessment.gaps:
        yield f"This report is not complete. {gaps[0]}" + (
            f"; and {counted(len(gaps) - 1, 'further gap')}." if gaps[1:] else "."
        )
    values = [top.value for survey in surveys for top in survey.tops if top.value]
    if bounded := sum(value.point.certainty is Certainty.BOUNDED for value in values):
        yield f"For {counted(bounded, 'top')} there are only bounds, and no exact value."
    if estimated := sum(value.point.certainty is Certainty.ESTIMATED for value in values):
        yield f"For {counted(estimated, 'top')} there is only an estimate from a simulation, and no exact value."
    if untimed := [survey.path for survey in surveys if survey.tops and not survey.has_time]:
        models = listed(untimed, _MOST_MODELS_NAMED)
        yield f"There are no probabilities for {models}, as no mission time is given, with -t or in the policy."
    if lacking := sum(bool(chapter.missing) for chapter in assessment.chapters):
        yield f"For {counted(lacking, 'top')} some details are missing. Each gap says why."
    if left_out := tops_left_out(assessment):
        yield left_out
    if warnings := all_warnings(assessment):
        yield f"There {'is' if len(warnings) == 1 else 'are'} {counted(len(warnings), 'warning')} on the models."


def _header(assessment: Assessment, parts: Sequence[Part]) -> Element:
    """The title, what the report is about, its summary and its table of contents."""
    paths = [survey.path for survey in assessment.surveys]
    models = ", ".join(paths) if len(paths) <= _MOST_MODELS_NAMED else counted(len(paths), "model file")
    outcome = assessment.outcome
    tone = OUTCOME_TONES[outcome] if outcome else None
    if (assessment.gaps or assessment.unaccepted_loosenings or assessment.unaccepted_changes) and tone != "bad":
        tone = "open"
    summary = tag(
        "div",
        tag("p", verdict_label(requirements_headline(assessment))),
        *(tag("p", text) for text in summary_sentences(assessment)),
        class_=f"summary {tone}" if tone else "summary",
    )
    links = (
        tag("li", tag("span", str(count), class_="number"), tag("a", part.title, href=f"#{part.anchor}"))
        for count, part in enumerate(parts, 1)
    )
    subject = tag("p", f"{models}; {commit_text(assessment.provenance)}", class_="subject")
    return tag("header", tag("h1", assessment.title), subject, summary, tag("nav", tag("ol", *links)))


def _chapters_part(numbered: Sequence[tuple[str, Chapter]], number: int, assessment: Assessment) -> Part | None:
    """The chapters, each given with its anchor. `number` is that of this part."""
    if not numbered:
        return None
    contents: list[Content] = []
    if left_out := tops_left_out(assessment):
        contents.append(lead(left_out))
    if len(numbered) > _FEW_CHAPTERS:
        links = (
            tag(
                "li", tag("span", f"{number}.{count}", class_="number"), tag("a", chapter_title(own), href=f"#{anchor}")
            )
            for count, (anchor, own) in enumerate(numbered, 1)
        )
        contents.append(tag("nav", tag("ol", *links)))
    contents += (chapter_section(own, f"{number}.{count}", anchor) for count, (anchor, own) in enumerate(numbered, 1))
    return Part("tops", "Tops in detail" if left_out else "Each top in detail", contents)
