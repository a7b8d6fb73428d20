"""Clears a fixed-requirement case folder with nempy. Runs in nempy's environment, without Firmwatt.

    python nempy_peer.py CASE OUT

Areas are regions, and import limits are interconnectors from each parent. A resource's ten blocks are one
unit's ten bands, which is nempy's own form and its fastest. Prints the solve's wall and CPU seconds.
"""

import sys
import time
from pathlib import Path

import pandas as pd
from nempy.markets import SpotMarket


def main(case, out):
    areas = pd.read_csv(case / "areas.csv").set_index("lda")
    requirement = pd.read_csv(case / "demand.csv").groupby("lda")["mw"].first()
    offers = pd.read_csv(case / "offers.csv").rename(columns={"resource": "unit", "lda": "region"})

    children = areas.dropna(subset="parent")
    inside_children = requirement[children.index].groupby(children["parent"]).sum()
    demand = requirement.sub(inside_children, fill_value=0).rename_axis("region").reset_index(name="demand")
    links = pd.DataFrame(
        {
            "interconnector": children.index,
            "to_region": children.index,
            "from_region": children["parent"].to_numpy(),
            "max": children["cetl_mw"].to_numpy(float),
            "min": -1e6,
        }
    )
    offers["band"] = offers.groupby("unit").cumcount() + 1
    volumes, prices = (
        offers.pivot(index="unit", columns="band", values=column)
        .rename(columns=str)
        .rename_axis(columns=None)
        for column in ("ucap_mw", "price")
    )
    volumes, prices = volumes.fillna(0.0).reset_index(), prices.ffill(axis=1).reset_index()
    units = offers[["unit", "region"]].drop_duplicates().reset_index(drop=True)

    wall, cpu = time.perf_counter(), time.process_time()
    market = SpotMarket(market_regions=list(areas.index), unit_info=units)
    market.set_unit_volume_bids(volumes)
    market.set_unit_price_bids(prices)
    market.set_demand_constraints(demand)
    market.set_interconnectors(links)
    market.dispatch()
    area_prices, dispatch = market.get_energy_prices(), market.get_unit_dispatch()
    print(time.perf_counter() - wall, time.process_time() - cpu)

    out.mkdir(exist_ok=True)
    area_prices.rename(columns={"region": "lda"}).to_csv(out / "prices.csv", index=False)
    dispatch.to_csv(out / "dispatch.csv", index=False)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
