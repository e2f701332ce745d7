"""Distributed transforms between a slab's modes and its rows, a batch of fields at a time."""

import math

import numpy as np
from numpy.typing import DTypeLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.parallel import fft
from crestline.parallel.grid import Slab

# Up to here one matrix product is quicker than FFTs for a cosine series.
_MATRIX_ROWS = 200


class Transform:
    """Batches are indexed [ky, field, kx] and [row, field, x], so one message moves them all.

    Each returns a view of a work array, which the next transform in that direction overwrites.
    """

    def __init__(self, slab: Slab, precision: DTypeLike = np.float64) -> None:
        self.slab = slab
        self.real = np.dtype(precision)
        self.complex = np.result_type(precision, np.complex64)
        self.fields_transformed = self.exchanges = self.bytes_sent = 0
        self._work: dict[str, np.ndarray] = {}
        self._views: dict[str, dict[tuple[int, ...], np.ndarray]] = {}
        grid, team = slab.grid, slab.team
        self._own_rows = slab.rows.stop - slab.rows.start
        self._x_modes = len(grid.x_modes)
        self._columns = np.array([len(grid.x_modes[r :: team.size]) for r in range(team.size)])
        self._scale = (slab.kept / math.prod(grid.points)).astype(self.real)[:, None, :]
        self._by_matrix = grid.cosine and grid.rows <= _MATRIX_ROWS
        if self._by_matrix:
            y = np.arange(grid.rows) * grid.spacing[1]
            self._sum, self._sum_slopes = (slab.y_waves(y, n).astype(self.real) for n in (0, 1))
            mirrored = np.where(2 * np.arange(grid.rows) % grid.points[1], 2, 1)
            self._project = (np.cos(slab.ky * y) * mirrored).astype(self.real)

    def work(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """A named scratch array that is allocated once, or again when it has to grow."""
        views = self._views.setdefault(name, {})
        if shape not in views:
            size = math.prod(shape)
            if name not in self._work or self._work[name].size < size:
                self._work[name] = np.zeros(size, dtype)
                views.clear()
            views[shape] = self._work[name][:size].reshape(shape)
        return views[shape]

    def mode_batch(self, fields: int) -> ComplexArray:
        """Room for the input of `to_rows`."""
        rows, columns = self.slab.shape
        return self.work("modes in", (rows, fields, columns), self.complex)

    def row_batch(self, fields: int, name: str = "rows in") -> FloatArray:
        """Room for the input of `to_modes`, or for other fields under another `name`."""
        return self.work(name, (self._own_rows, fields, self.slab.grid.points[0]), self.real)

    def to_rows(self, modes: ComplexArray, y_slopes: int = 0) -> FloatArray:
        """The fields on this rank's rows. The last `y_slopes` are differentiated in y."""
        fields = modes.shape[1]
        self.fields_transformed += fields
        columns = self._column_batch(fields)
        self._sum_in_y(modes, columns, fields - y_slopes)
        # Zeros above the kept kx are never written over, and stay in place for any batch size.
        padded = self._half_spectra("padded", fields)
        self._exchange(columns, padded, to_rows=True)
        rows = self.row_batch(fields, "rows out")
        if rows.size:
            fft.real_backward(padded, rows)
        return rows

    def to_modes(self, rows: FloatArray) -> ComplexArray:
        """This rank's modes of the fields, cut at the ellipse."""
        fields = rows.shape[1]
        self.fields_transformed += fields
        spectra = self._half_spectra("spectra", fields)
        if rows.size:
            fft.real_forward(rows, spectra)
        columns = self._column_batch(fields)
        self._exchange(columns, spectra, to_rows=False)
        modes = self.work("modes out", (self.slab.shape[0], *columns.shape[1:]), self.complex)
        self._project_in_y(columns, modes)
        modes *= self._scale
        return modes

    def _column_batch(self, fields: int) -> ComplexArray:
        return self.work("columns", (self.slab.grid.rows, fields, self.slab.shape[1]), self.complex)

    def _half_spectra(self, name: str, fields: int) -> ComplexArray:
        shape = (self._own_rows, fields, self.slab.grid.points[0] // 2 + 1)
        return self.work(name, shape, self.complex)

    def _as_matrix(self, batch: ComplexArray) -> FloatArray:
        return batch.view(self.real).reshape(len(batch), 2 * batch[0].size)

    def _sum_in_y(self, modes: ComplexArray, columns: ComplexArray, plain: int) -> None:
        grid, y_modes = self.slab.grid, self.slab.y_modes
        if self._by_matrix:
            source, target = self._as_matrix(modes), self._as_matrix(columns)
            split = 2 * plain * modes.shape[2]
            np.matmul(self._sum, source[:, :split], out=target[:, :split])
            if plain < modes.shape[1]:
                np.matmul(self._sum_slopes, source[:, split:], out=target[:, split:])
        elif columns.size:
            whole = self.work("whole", (grid.points[1], *modes.shape[1:]), self.complex)
            whole[y_modes[-1] + 1 : len(whole) - y_modes[-1]] = 0
            for sign in (1, -1) if grid.cosine else (1,):
                whole[sign * y_modes] = modes
                if plain < modes.shape[1]:
                    whole[sign * y_modes, plain:] *= 1j * sign * self.slab.ky[..., None]
            fft.complex_transform(whole, whole if grid.cosine else columns, forward=False)
            if grid.cosine:
                columns[...] = whole[: grid.rows]

    def _project_in_y(self, columns: ComplexArray, modes: ComplexArray) -> None:
        grid = self.slab.grid
        if self._by_matrix:
            np.matmul(self._project, self._as_matrix(columns), out=self._as_matrix(modes))
        elif columns.size:
            if grid.cosine:
                columns = np.concatenate([columns, columns[grid.points[1] - grid.rows : 0 : -1]])
            fft.complex_transform(columns, columns, forward=True)
            np.take(columns, self.slab.y_modes, axis=0, out=modes, mode="wrap")

    def _exchange(self, columns: ComplexArray, spectra: ComplexArray, to_rows: bool) -> None:
        """Move a batch between all rows of this rank's kx and all kx of this rank's rows."""
        team, kept = self.slab.team, spectra[..., : self._x_modes]
        if team.size == 1:
            np.copyto(*((kept, columns) if to_rows else (columns, kept)))
            return
        column_counts = np.diff(self.slab.row_edges) * columns[0].size
        row_counts = self._columns * self._own_rows * spectra.shape[1]
        packed = self.work("packed", (kept.size,), self.complex)
        parts = np.split(packed, np.cumsum(row_counts[:-1]))
        strands = [kept[..., rank :: team.size] for rank in range(team.size)]
        if to_rows:
            team.comm.Alltoallv([columns, column_counts], [packed, row_counts])
        for part, strand in zip(parts, strands, strict=True):
            part = part.reshape(strand.shape)
            np.copyto(*((strand, part) if to_rows else (part, strand)))
        if not to_rows:
            team.comm.Alltoallv([packed, row_counts], [columns, column_counts])
        self.exchanges += 1
        sent = (columns if to_rows else packed).size - parts[team.rank].size
        self.bytes_sent += sent * self.complex.itemsize
