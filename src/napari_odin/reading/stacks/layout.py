"""How an array holds its subjects: first or last, as matrices or as edge vectors."""

import math
from dataclasses import dataclass

import numpy as np

from napari_odin.cohort.anatomy.builtin import atlases_of_size
from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.symmetry import looks_like_network
from napari_odin.cohort.wording import counted
from napari_odin.reading.limits import check_size

EDGE_ORDERS = {
    "lower": "lower triangle row by row, no diagonal (ODIN, nilearn, MATLAB or R upper masks)",
    "upper": "upper triangle row by row, no diagonal (NumPy triu_indices, squareform)",
    "lower-diagonal": "lower triangle row by row, with the diagonal (nilearn's default)",
    "upper-diagonal": "upper triangle row by row, with the diagonal",
}
MIN_REGIONS = 3
SURELY_EDGES = 190  # the edges of 20 regions: many smaller tables have a triangular side by chance


@dataclass(frozen=True)
class Layout:
    """Where the subjects are in an array. With an ``edge_order`` each is a vector."""

    n_subjects: int
    n_regions: int
    subjects_last: bool = False
    edge_order: str | None = None

    def matrices(self, source: Stack, start: int, stop: int) -> np.ndarray:
        """Those subjects as stored, of shape (n, V, V); a view where the source allows it."""
        if self.subjects_last:
            return self.unfold(np.moveaxis(np.asarray(source[..., start:stop]), -1, 0))
        return self.unfold(np.asarray(source[start:stop]))

    def unfold(self, block: np.ndarray) -> np.ndarray:
        """Edge vectors (n, L) as symmetric matrices; matrices as they are."""
        if self.edge_order is None:
            return block
        gap = 0 if self.edge_order.endswith("diagonal") else 1
        if self.edge_order.startswith("lower"):
            rows, columns = np.tril_indices(self.n_regions, -gap)
        else:
            rows, columns = np.triu_indices(self.n_regions, gap)
        matrices = np.zeros((len(block), self.n_regions, self.n_regions), block.dtype)
        matrices[:, rows, columns] = matrices[:, columns, rows] = block
        return matrices


def triangle_side(length: int) -> int | None:
    """The V for which ``length`` is V(V-1)/2."""
    side = (1 + math.isqrt(1 + 8 * length)) // 2
    return side if side >= MIN_REGIONS and side * (side - 1) == 2 * length else None


def is_stack(shape: tuple[int, ...]) -> bool:
    return len(shape) == 3 and shape[1] >= MIN_REGIONS and shape[1] in (shape[0], shape[2])


def edge_axes(shape: tuple[int, ...]) -> list[int]:
    """The axes of a table that could run over edges, the longest first."""
    if len(shape) != 2 or abs(shape[0] - shape[1]) <= 2 or 0 in shape:
        return []  # nearly square: a matrix with a line too many or too few
    return [
        axis
        for axis in sorted((0, 1), key=lambda axis: -shape[axis])
        if triangle_side(shape[axis])
        and shape[axis] >= (15 if shape[axis] == max(shape) else SURELY_EDGES)
    ]


def find_layout(
    source: Stack, n_regions: int | None = None, edge_order: str | None = None
) -> tuple[Layout, list[str]]:
    """The layout of an array, and notes on what was assumed. ``n_regions`` is the atlas's."""
    shape = tuple(source.shape)
    if edge_order is not None and edge_order not in EDGE_ORDERS:
        raise InputError(f"There is no edge order {edge_order!r}. Use {', '.join(EDGE_ORDERS)}.")
    if 0 in shape:
        raise InputError(f"The array of shape {shape} is empty. Give at least one matrix.")
    if edge_axes(shape):
        return _vector_layout(source, n_regions, edge_order)
    if not is_stack(shape):
        raise InputError(
            f"An array of shape {shape} holds neither square matrices nor edge vectors. Give "
            "subjects × regions × regions, regions × regions × subjects, or subjects × edges."
        )
    first, last = Layout(shape[0], shape[1]), Layout(shape[2], shape[1], subjects_last=True)
    layout = first if shape[1] == shape[2] else last
    check_size(layout.n_subjects, layout.n_regions)
    if shape[0] != shape[2]:
        return layout, []
    as_first, as_last = _asymmetry(first, source), _asymmetry(last, source)
    layout, axis = (last, "last") if as_last < as_first else (first, "first")
    if min(as_first, as_last) < max(as_first, as_last) / 2:
        return layout, [f"As many subjects as regions: symmetry shows that subjects come {axis}."]
    return layout, [
        f"Warning: There are as many subjects as regions, and symmetry does not tell them apart. "
        f"Subjects were assumed to come {axis}."
    ]


def _asymmetry(layout: Layout, source: Stack) -> float:
    middle = layout.n_subjects // 2
    sample = np.nan_to_num(layout.matrices(source, middle - 1, middle + 2).astype(float), posinf=0)
    if all(map(looks_like_network, sample)):
        return 0.0
    return float(np.abs(sample - sample.transpose(0, 2, 1)).sum() / np.abs(sample).sum())


def _vector_layout(
    source: Stack, n_regions: int | None, edge_order: str | None
) -> tuple[Layout, list[str]]:
    def layout_of(axis: int, order: str) -> Layout:
        side = (triangle_side(source.shape[axis]) or 0) - order.endswith("diagonal")
        return Layout(source.shape[1 - axis], side, axis == 0, order)

    orders = [edge_order] if edge_order else list(EDGE_ORDERS)
    layouts = [layout_of(axis, order) for axis in edge_axes(source.shape) for order in orders]
    if any(layout.n_regions == n_regions for layout in layouts):
        layouts = [layout for layout in layouts if layout.n_regions == n_regions]
    usual = next((one for one in layouts if atlases_of_size(one.n_regions)), layouts[0])
    layouts = [layout for layout in layouts if layout.subjects_last == usual.subjects_last]
    check_size(usual.n_subjects, usual.n_regions)
    layout = next((one for one in layouts if _has_diagonal(one, source)), layouts[0])
    note = (
        f"Read as edge vectors of {counted(layout.n_subjects, 'subject')} and "
        f"{layout.n_regions} regions, in the order '{layout.edge_order}': "
        f"{EDGE_ORDERS[str(layout.edge_order)]}."
    )
    if edge_order is None:
        note = f"Warning: {note} The order is assumed: change the edge order if it is another."
    return layout, [note]


def _has_diagonal(layout: Layout, source: Stack) -> bool:
    """Whether this order puts a constant, or the variances of a covariance, on the diagonal."""
    if not str(layout.edge_order).endswith("diagonal"):
        return False
    sample = layout.matrices(source, 0, min(layout.n_subjects, 8)).astype(float)
    diagonal = np.einsum("nii->ni", sample)
    edges = sample[:, np.tri(layout.n_regions, k=-1, dtype=bool)]
    if np.allclose(diagonal, diagonal[0, 0], equal_nan=True):
        return bool(np.isclose(edges, diagonal[0, 0], equal_nan=True).mean() < 0.5)
    if not (diagonal > 0).all() or diagonal.mean() < 1.2 * np.abs(edges).mean():
        return False
    # nilearn divides the diagonal by the root of 2.
    return bool((sample**2 <= 2.001 * diagonal[:, :, None] * diagonal[:, None, :]).all())
