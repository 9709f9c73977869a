import pytest


@pytest.mark.parametrize("name", ["id", "n"])
def test_a_mask_takes_a_condition(sample, name):
    query = f"SELECT id AS {name}, id % 3 AS g, 'real' AS v FROM range(50)"
    rows = sample(query, k=20, mask="v=null WHERE g = 0").rows
    assert [v is None for _, _, v in rows] == [n % 3 == 0 for n, _, _ in rows]
