"""The part of the report that says what it leaves out to stay small, and which command gives that."""

from collections.abc import Iterator

from dftcheck.assessment.results import Assessment
from dftcheck.reports.html.assessment.blocks import Column, Part, data_table, lead
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.text import counted

_CHAPTER_COMMAND = "dftcheck report MODEL --top NAME -o top.html"


def tops_left_out(assessment: Assessment) -> str:
    """The sentences that say how many tops have a chapter, and how to get another. Empty if all have one."""
    shown = assessment.tops_with_chapter
    if shown == assessment.top_count:
        return ""
    return (
        f"Of {counted(assessment.top_count, 'top')}, {shown:,} {'has' if shown == 1 else 'have'} a chapter."
        f" For that of any other, run: {_CHAPTER_COMMAND}"
    )


def omissions_part(assessment: Assessment) -> Part | None:
    """A table of what is left out. A report that has every chapter and every tree whole needs none."""
    large = list(_chapters_and_trees(assessment))
    if not large:
        return None
    lists = [
        ("The cut sets of a top, beyond the leading ones.", "dftcheck cutseq MODEL --top NAME"),
        ("The importance of the less critical events.", "dftcheck analyze MODEL --top NAME --importance"),
    ]
    if assessment.plants:
        lists.append(("The cut sets of the plant, beyond the leading ones.", "dftcheck cutseq MODEL… --limit 1000"))
    rows: Iterator[list[Content]] = ([what, tag("code", command)] for what, command in (*large, *lists))
    remark = "None of this changes a figure. Give each command the -t and --set that the figures here were taken with."
    table = data_table([Column("Left out"), Column("The command that gives it", "command")], rows)
    return Part("omissions", "What this report leaves out", [lead(remark), table])


def _chapters_and_trees(assessment: Assessment) -> Iterator[tuple[str, str]]:
    """Yield the chapters and the parts of trees that are left out, in words, each with the command that gives them."""
    if others := assessment.top_count - assessment.tops_with_chapter:
        what = f"The chapters of {counted(others, 'top')}, which have only their values here."
        if assessment.plants:
            what += (
                " Chapters go to the sequences with the highest frequency, and to the fault trees whose failures"
                " account for the most. A fault tree is shown as it is in the file in which it matters most."
            )
        yield what, _CHAPTER_COMMAND
    if shortened := sum(bool(chapter.undrawn_elements) for chapter in assessment.chapters):
        what = f"What lies below the diamonds in {counted(shortened, 'tree')}."
        yield what, "dftcheck draw MODEL --top NAME -o tree.svg"
