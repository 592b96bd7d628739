"""Learn how the adverts, visits and sales of simulated shops are related, check the arrows, and ask two questions."""

import numpy as np
import pandas as pd

from pgmpy_lingam import DirectLiNGAM, check_assumptions, estimate_effect

noise = np.random.default_rng(0).exponential(size=(3, 2000))
adverts = noise[0]
visits = 2 * adverts + noise[1]
data = pd.DataFrame({"sales": adverts + 0.5 * visits + noise[2], "visits": visits, "adverts": adverts})

est = DirectLiNGAM().fit(data)
for cause, effect, weight in est.causal_graph_.edges(data="weight"):
    print(f"{cause} -> {effect}: {weight:+.2f}")

print("\nWhich arrows do the data support?")
print(check_assumptions(est, data).edges[["cause", "effect", "verdict"]].to_string(index=False))

print("\nWhat do adverts do to sales?")
print(estimate_effect(est, data, "adverts", "sales"))

print("\nThrough what?")
print(est.paths("adverts", "sales").round(2).to_string(index=False))
