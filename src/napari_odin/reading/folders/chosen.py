"""Read one of the cohorts that a survey offers."""

from dataclasses import replace
from functools import partial

import numpy as np

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps, waiting_for
from napari_odin.cohort.wording import some
from napari_odin.reading.arrays import stack_steps, with_ids
from napari_odin.reading.folders.assembly import Member, assemble_steps
from napari_odin.reading.folders.candidates import Listing
from napari_odin.reading.folders.offers import Contents, Option, Survey, contents_steps
from napari_odin.reading.formats.found import Found
from napari_odin.reading.limits import check_memory, check_size
from napari_odin.reading.naming import measure_words, subject_ids


def option_steps(
    listing: Listing,
    survey: Survey,
    option: Option,
    atlas: Atlas | None,
    size: int | None = None,
    edge_order: str | None = None,
) -> Steps[Cohort]:
    """The option's cohort, with no atlas but the file's own. Errors do not name the source."""
    check_size(len(option.names), 0)
    members: list[Member] = []
    n_bytes, variables = 0, set()
    ids = yield from waiting_for(
        partial(subject_ids, option.names), Progress("Naming the subjects")
    )
    for done, (name, subject) in enumerate(zip(option.names, ids, strict=True)):
        path = listing.root / name
        contents = survey.contents.get(name)
        if contents is None:
            progress = Progress("Reading", done, len(option.names))
            contents = yield from contents_steps(path, progress, option.example.name)
        found = _pick(contents, option)
        if isinstance(found, InputError):
            members.append(Member(subject, str(path), Found(None), str(found)))
            continue
        variables.add(found.name)
        if found.is_one_subject:
            own_id = found.ids[0] if found.ids and len(ids) == 1 else subject
            members.append(Member(own_id, str(path), found))
            n_bytes += getattr(found.values, "nbytes", 0)
        elif option.is_whole_file and not isinstance(found.values, list):
            return (yield from _array_steps(found, atlas, edge_order))
        elif option.example.is_one_subject:
            cause = "It holds several matrices, unlike the other files. Give it one."
            members.append(Member(subject, str(path), Found(None), cause))
        else:
            prefix = f"{subject}_" * (len(option.names) > 1)
            members += yield from _member_steps(found, str(path), prefix, atlas, edge_order)
        if not done % 64:
            check_memory(n_bytes)
    cohort = yield from assemble_steps(members, atlas, size, edge_order)
    if len(variables - {""}) > 1:
        note = f"The files call their matrix differently: {some(sorted(variables - {''}))}."
        cohort = replace(cohort, notes=(*cohort.notes, note))
    return cohort


def _pick(contents: Contents, option: Option) -> Found | InputError:
    if isinstance(contents, InputError):
        return contents
    for found in contents:
        if found.name == option.example.name:
            return found
    names = (contents[0].name, option.example.name)
    is_alike = not all(names) or len(set(map(measure_words, names))) == 1
    if option.is_only_variable and len(contents) == 1 and is_alike:
        return contents[0]
    return InputError(
        f"It has no {option.example.name or 'single matrix'}, only "
        f"{some(found.name or 'one matrix' for found in contents)}. Check the step that wrote it."
    )


def _array_steps(found: Found, atlas: Atlas | None, edge_order: str | None) -> Steps[Cohort]:
    cohort = yield from stack_steps(found.values, len(atlas) if atlas else None, edge_order)
    regions = found.regions if len(found.regions or ()) == cohort.n_regions else None
    notes = (*found.notes, *cohort.notes)
    cohort = replace(cohort, atlas=found.atlas, region_names=regions, notes=notes)
    return with_ids(cohort, found.ids) if found.ids and len(found.ids) == len(cohort) else cohort


def _member_steps(
    found: Found, path: str, prefix: str, atlas: Atlas | None, edge_order: str | None
) -> Steps[list[Member]]:
    """The subjects of a file that holds several."""
    if isinstance(found.values, list):
        parts, notes = found.values, found.notes
    else:
        cohort = yield from _array_steps(replace(found, ids=None), atlas, edge_order)
        parts, notes = [Found(matrix) for matrix in np.asarray(cohort.matrices)], cohort.notes
    has_ids = len(found.ids or ()) == len(parts)
    ids = found.ids if found.ids and has_ids else [f"{prefix}{at + 1}" for at in range(len(parts))]
    members = []
    for subject, part in zip(ids, parts, strict=True):
        fits = part.is_matrix and len(found.regions or ()) == part.values.shape[0]
        regions = part.regions or (found.regions if fits else None)
        labelled = replace(part, regions=regions, atlas=found.atlas, notes=part.notes + notes)
        members.append(Member(subject, path, labelled))
    return members
