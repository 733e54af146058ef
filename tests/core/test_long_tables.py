"""The short cuts that long tables take, against plain pandas."""

import numpy as np
import pandas as pd
import pytest

from pigtrail.core.compute import frames
from pigtrail.core.compute.ids import is_in, positions

pytestmark = pytest.mark.usefixtures("every_table_is_long")
FRAME = pd.DataFrame(
    {
        "id": list("abcde"),
        "run": "one",
        "note": pd.array([None] * 5, "str"),
        "depth": [1.0, 1.0, np.nan, 1.0, 1.0],
        "wall": 9.5,
        "width": np.nan,
        "row": pd.array([None] * 5, "Int64"),
        "is_sure": True,
        "date": pd.Timestamp("2020-01-01"),
    },
    index=[9, 8, 7, 6, 5],
)


@pytest.fixture
def every_table_is_long(monkeypatch):
    monkeypatch.setattr(frames, "LONG_ROWS", 1)


@pytest.mark.parametrize("rows", [[True, False, False, True, True], [False] * 5, [1, 2, 3], [4, 0, 0], [2]])
def test_rows_are_picked_and_stacked_as_by_pandas(rows):
    picked = frames.rows_of(FRAME, np.array(rows))
    pd.testing.assert_frame_equal(picked, FRAME.iloc[rows])
    parts = [picked, FRAME.assign(run="two", wall=7.0)]
    pd.testing.assert_frame_equal(frames.stacked(parts), pd.concat(parts, ignore_index=True))


def test_a_write_to_an_empty_column_changes_only_its_own_cell():
    dtypes = {"id": "str", "width": "float64", "length": "float64", "row": "Int64", "joint": "Int64"}
    rows = frames.with_empty_columns(FRAME[["id"]], dtypes)
    assert np.shares_memory(rows["width"].to_numpy(), rows["length"].to_numpy())
    rows.loc[8, "width"], rows.loc[7, "row"] = 7.0, 3
    assert rows.count().to_dict() == {"id": 5, "width": 1, "length": 0, "row": 1, "joint": 0}


def test_ids_are_the_same_only_if_their_texts_are():
    among = pd.Series(["a:1", "a:10", "a:01", "a:0", "a:00", "a:", "b:1", "é:1", "", "0", "7"], dtype="str")
    ids = pd.concat([among[::-2], pd.Series(["a:2", "a:001", "c:1", "a:1", "a:1", None], dtype="str")])[1:]
    assert positions(ids, among).tolist() == pd.Index(among).get_indexer(ids).tolist()
    assert is_in(ids, pd.concat([among, ids.tail(1)])).tolist() == ids.isin(among).tolist()
