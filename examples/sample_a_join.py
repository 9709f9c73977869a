"""Sample a join, look at the rows, and keep them with a record of how they were taken."""

import dbsample

QUERY = """
SELECT o.id, c.country, o.total
FROM orders o JOIN customers c ON c.id = o.customer_id
WHERE o.status = 'returned'
"""

sample = dbsample.sample(
    QUERY, k=20, db="demo", seed=7, to=dbsample.ToFile("returns.csv"), manifest="returns.json"
)
mean = sum(total for _, _, total in sample) / len(sample)
print(f"{len(sample)} of {sample.rows_seen} returns; their mean total is {mean:.2f}")
