"""Time the Cox frailty fits in both engines, on simulated trials.

    python benchmarks/cox_frailty.py [--sizes 1000,20000] [--frailty gamma]

Times are processor seconds, without R's start. R takes minutes at 20,000 subjects.
"""

import argparse
import platform
import time
import tracemalloc
from functools import partial

import tsbr
from tsbr.fits.cox_frailty import cox_frailty
from tsbr.r import fits as r


def timed(fitter, repeats):
    """The last fit, and the least time that one took."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        fit = fitter()
        seconds.append(time.process_time() - start)
    return fit, min(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", default="1000,20000")
    parser.add_argument("--frailty", default="gamma", choices=["gamma", "lognormal"])
    options = parser.parse_args()
    warm = r.cox_frailty(tsbr.datasets.gbsg(), frailty=options.frailty)
    print(platform.platform(), warm.versions)
    print("     n  engine   seconds    log HR  variance  log-likelihood")
    for n in map(int, options.sizes.split(",")):
        model = {"hr": 0.3, "theta": 1.5, "sigma": 0.2, "rho": 2, "censoring": "uniform:10"}
        trial = tsbr.simulate_trial(n // 2, rng=1, **model)
        for fitter in (r.cox_frailty, cox_frailty):
            run = partial(fitter, trial, frailty=options.frailty)
            fit, seconds = timed(run, 5 if n <= 2000 else 1)
            numbers = f"{seconds:9.3f} {fit.log_hr:9.4f} {fit.variance:9.4f} {fit.loglik:15.4f}"
            print(f"{n:6}  {fit.engine:6} {numbers}", flush=True)
        tracemalloc.start()
        run()
        print(f"{n:6}  Python's peak memory {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
