"""One fair sample of several streams, each of which could be read by a process of its own."""

from dbsample import Reservoir

shards = {"eu": 90_000, "us": 9_000, "jp": 1_000}

everything = Reservoir[str](k=100, seed=0)
for seed, (region, requests) in enumerate(shards.items(), 1):
    shard = Reservoir[str](k=100, seed=seed)
    shard.extend(f"{region} request {number}" for number in range(requests))
    everything.merge(shard)

for region in shards:
    print(region, sum(item.startswith(region) for item in everything.items))
