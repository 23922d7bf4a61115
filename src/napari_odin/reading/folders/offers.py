"""The cohorts that a set of files offers, from their names and a look into a few of each."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from napari_odin.cohort.errors import ChoiceNeeded, InputError
from napari_odin.cohort.progress import Progress, Steps, waiting_for
from napari_odin.cohort.wording import counted, some
from napari_odin.reading.folders.candidates import Listing
from napari_odin.reading.formats.files import read_networks
from napari_odin.reading.formats.found import Found, NotNetwork, causes
from napari_odin.reading.naming import Family, families, measure_words, natural_key, telling_words
from napari_odin.reading.stacks.layout import SURELY_EDGES

ALL_TOGETHER = "all files together"

_SORTING = Progress("Sorting the files")
_PROBES = 8
_SLOW_BYTES = 2**21
_AFFINE_SIDE = 4

Contents = list[Found] | InputError


@dataclass(eq=False)
class Option:
    """One cohort on offer: a variable in a file of many subjects, or in many files of one."""

    names: list[str]
    example: Found
    patterns: list[str]
    words: tuple[str, ...] = ()
    is_whole_file: bool = False
    is_only_variable: bool = True
    is_mixable: bool = False
    label: str = ""

    @property
    def is_doubtful(self) -> bool:
        """Tables that only might be networks: time series pass for edges, affines for matrices."""
        example = self.example
        return example.is_vectors or (example.is_matrix and example.values.shape[0] <= _AFFINE_SIDE)

    @property
    def is_one_subject(self) -> bool:
        return len(self.names) == 1 and self.example.is_one_subject


@dataclass
class Survey:
    """``contents`` holds what was read so far, so that no file is read twice."""

    options: list[Option] = field(default_factory=list)
    contents: dict[str, Contents] = field(default_factory=dict)
    strays: list[str] = field(default_factory=list)


def contents_steps(path: Path, progress: Progress, wanted: str | None = None) -> Steps[Contents]:
    """The networks in a file, or why there are none."""
    yield progress
    try:
        with causes():
            is_slow = path.stat().st_size > _SLOW_BYTES
        if is_slow:
            return (yield from waiting_for(partial(read_networks, path, wanted), progress))
        return read_networks(path, wanted)
    except InputError as error:
        return type(error)(str(error))  # without the traceback, which would keep the file's data


def survey_steps(listing: Listing) -> Steps[Survey]:
    survey = Survey()
    per_subject: list[tuple[Family, list[Found]]] = []
    unreadable: list[Family] = []
    groups = yield from waiting_for(partial(families, listing.names), _SORTING)
    for done, family in enumerate(groups):
        progress = Progress("Reading", done, len(groups) if len(groups) > 1 else 0)
        examples, is_only = yield from _probe_steps(listing.root, family, survey, progress)
        is_many = len(family.names) > 1
        singles = [
            one
            for one in examples
            if one.is_one_subject or (is_many and family.is_bids and one.name.count("sub-*"))
        ]
        per_subject += [(family, singles)] if singles else []
        unreadable += [] if examples else [family]
        mixable = (is_many or not listing.is_folder) and not family.is_bids
        survey.options += [
            Option([name], one, [name], (), True, is_only, mixable)
            for one in examples
            if not any(one is single for single in singles)
            for name in family.names
        ]
    joining = partial(_kinds, per_subject, unreadable, survey, listing.is_folder)
    survey.options[:0] = yield from waiting_for(joining, _SORTING)
    if not survey.options:
        raise _nothing_found(listing, survey)
    return survey


def _probe_steps(
    root: Path, family: Family, survey: Survey, progress: Progress
) -> Steps[tuple[list[Found], bool]]:
    """An example of each variable in a few of the files, and whether each file has just one."""
    examples: dict[str, Found] = {}
    counts = []
    for name in family.names[:: -(-len(family.names) // _PROBES)]:
        contents = survey.contents[name] = yield from contents_steps(root / name, progress)
        if isinstance(contents, list):
            examples = {one.name: one for one in contents} | examples
            counts.append(len(contents))
            if len(counts) == 3 or (list(examples) == [""] and examples[""].is_matrix):
                break
    found = list(examples.values())
    is_only = set(counts) == {1}
    # The one variable of each file may be named after its subject.
    return ([min(found, key=lambda one: not one.is_one_subject)] if is_only else found), is_only


def _kinds(
    per_subject: list[tuple[Family, list[Found]]],
    unreadable: list[Family],
    survey: Survey,
    is_folder: bool,
) -> list[Option]:
    """Join the families that no word sets apart as another measure or atlas."""
    telling = telling_words(family for family, _ in per_subject)

    def words_of(family: Family) -> tuple[str, ...]:
        words = (w for w in family.words if w in telling or family.names_measure(w))
        return tuple(dict.fromkeys(words))

    kinds = defaultdict(list)
    for family, examples in per_subject:
        for one in examples:
            variable = one.name if len(examples) > 1 else ""
            kinds[words_of(family), variable, one.is_vectors].append((family, one))
    options = []
    for (words, variable, _), members in kinds.items():
        subjects = {subject for family, _ in members for subject in family.subjects}
        kind = [family for family, _ in members] + [
            family
            for family in unreadable
            if words_of(family) == words and _is_broken_member(family, subjects, survey)
        ]
        numbered = [family for family in kind if family.numbered]
        n_numbered = sum(len(family.names) for family in numbered)
        if is_folder and n_numbered >= 2 * (len(kind) - len(numbered)):
            survey.strays += [family.names[0] for family, _ in members if not family.numbered]
            kind = numbered
        names = sorted((name for family in kind for name in family.names), key=natural_key)
        patterns = list(dict.fromkeys(family.pattern for family in kind))
        example = max(members, key=lambda member: len(member[0].names))[1]
        mixable = not any(family.is_bids for family in kind)
        options.append(Option(names, example, patterns, words, False, not variable, mixable))
    return options


def _is_broken_member(family: Family, subjects: set[str], survey: Survey) -> bool:
    """Whether unreadable files stand for subjects of a cohort, and are not just beside it."""
    if len(family.names) > _PROBES or subjects & set(family.subjects):
        return False
    is_other_thing = all(isinstance(survey.contents[name], NotNetwork) for name in family.names)
    return not is_other_thing or (family.numbered and len(family.names) == 1)


def _nothing_found(listing: Listing, survey: Survey) -> InputError:
    errors = sorted(survey.contents.items(), key=lambda item: isinstance(item[1], NotNetwork))
    if listing.is_one_file:
        return InputError(f"{listing.source}: {errors[0][1]}")
    if listing.has_our_output and not listing.names:
        return InputError(
            f"{listing.root}: It holds files that ODIN wrote, but no saved result. Open the "
            "cohort itself and run it: its review resumes."
        )
    n_files = counted(len(listing.names) + listing.n_passed_over, "file")
    example = f"For example, {errors[0][0]}: {errors[0][1]}" if errors else "Choose another folder."
    return InputError(
        f"{listing.root}: No connectivity matrix was found among {n_files}. {example}"
    )


def shortlist(options: list[Option], variable: str | None, source: Path) -> list[Option]:
    """The options that ``variable`` names, or without one the likely ones; all get labels."""
    _label(options)
    likely = _likely(options)
    if _may_mix(likely):
        names = [name for option in likely for name in option.names]
        patterns = [pattern for option in likely for pattern in option.patterns]
        likely.append(Option(names, likely[0].example, patterns, label=ALL_TOGETHER))
    if not variable:
        return likely
    word = re.compile(rf"(?<![a-z\d]){re.escape(variable)}(?![a-z\d])", re.IGNORECASE)
    for fits in (
        lambda option: variable == option.label,
        lambda option: variable in (option.example.name, *option.patterns),
        lambda option: word.search(option.label),
        lambda option: word.search(" ".join([*option.patterns, option.example.name])),
        lambda option: variable.lower() in option.label.lower(),
    ):
        if matching := list(filter(fits, likely)) or list(filter(fits, options)):
            return matching
    raise choice_needed(f"{source} has nothing called '{variable}'", likely)


def choice_needed(problem: str, options: list[Option]) -> ChoiceNeeded:
    labels = [option.label for option in options]
    return ChoiceNeeded(f"{problem}. Choose one as the variable: {some(labels, 60)}.", labels)


def _likely(options: list[Option]) -> list[Option]:
    sure = [option for option in options if not option.is_doubtful]
    cohorts = [option for option in sure if not option.is_one_subject]
    if cohorts:
        return cohorts
    vectors = [
        option
        for option in options
        if option.example.is_vectors
        and max(option.example.values.shape) >= SURELY_EDGES
        and not option.is_one_subject
    ]
    return sure + vectors or [o for o in options if not o.is_one_subject] or list(options)


def _may_mix(options: list[Option]) -> bool:
    """Whether the options might be groups of subjects, as nothing in them says otherwise."""
    if len(options) < 2 or not all(one.is_mixable and one.is_only_variable for one in options):
        return False
    kinds = {
        (
            measure_words(one.names[0]),
            Path(one.names[0]).suffix,
            getattr(one.example.values, "shape", ())[1:2],
        )
        for one in options
    }
    return len(kinds) == 1


def _label(options: list[Option]) -> None:
    """Name each option by what sets it apart: its words, else its files; and its variable."""
    word_sets = [set(option.words) for option in options if not option.is_whole_file]
    shared = set.intersection(*word_sets) if word_sets else set()
    has_places = len({option.names[0] for option in options}) > 1
    for use_words in (True, False):
        for option in options:
            words = "_".join(word for word in option.words if word not in shared) * use_words
            is_telling = words and len(option.names) > 1 and not re.fullmatch(r"[a-z]{1,3}", words)
            place = words if is_telling else option.patterns[0]
            place = option.names[0] if len(option.names) == 1 else place
            variable = option.example.name if not (option.is_only_variable and has_places) else ""
            option.label = ": ".join(filter(None, [place * (has_places or not variable), variable]))
        if len({option.label for option in options}) == len(options):
            return
