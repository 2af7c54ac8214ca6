"""The θ of a frailty that a design identifies: paired eyes, or one patient's repeated events.

    python -m benchmarks.shared_frailty

Each figure is from `coxph` with the treatment and a frailty for each patient, on data in R's
survival package. Repeated events are timed from entry, as counting processes.
"""

import math
import subprocess

from tsbr.model import Gamma

FITS = """
library(survival)
first <- subset(rhDNase, !duplicated(id))
# A course of antibiotics is one event, and nobody is at risk until six days after it ends.
courses <- tmerge(first[c("id", "trt")], first, id, tstop = as.numeric(end.dt - entry.dt))
courses <- tmerge(
  courses, rhDNase, id, event = event(ivstart), resumed = event(pmin(ivstop + 6, end.dt - entry.dt))
)
sets <- list(
  retinopathy = with(retinopathy, data.frame(id, arm = trt, y = Surv(futime, status))),
  cgd = with(cgd, data.frame(id, arm = treat, y = Surv(tstart, tstop, status))),
  bladder1 = with(
    subset(bladder1, stop > start),
    data.frame(id, arm = treatment, y = Surv(start, stop, status == 1))
  ),
  rhDNase = with(
    subset(courses, event == 1 | resumed == 0),
    data.frame(id, arm = trt, y = Surv(tstart, tstop, event))
  )
)
for (name in names(sets)) {
  variance <- function(law) {
    coxph(y ~ arm + frailty(id, distribution = law), sets[[name]])$history[[1]]$theta
  }
  cat(name, suppressWarnings(c(variance("gamma"), variance("gaussian"))), "\\n")
}
"""

if __name__ == "__main__":
    done = subprocess.run(["Rscript", "-"], input=FITS, capture_output=True, text=True, check=True)
    print("data         theta if gamma  theta if log-normal")
    for name, gamma, lognormal in map(str.split, done.stdout.splitlines()):
        thetas = Gamma.from_variance(float(gamma)).theta, math.sqrt(float(lognormal))
        print(f"{name:<12} {thetas[0]:>14.2f} {thetas[1]:>20.2f}")
