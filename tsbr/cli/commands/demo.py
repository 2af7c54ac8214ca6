"""`tsbr demo`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tsbr.cli.data_options import warm_up
from tsbr.cli.options import Engine
from tsbr.cli.outputs import check_output
from tsbr.cli.printing import Json, exit_status, show_analysis

_TRUTH = 0.3


def command(
    report: Annotated[
        Path, typer.Option(metavar="FILE.html", help="Where to write the report.")
    ] = Path("tsbr-demo.html"),
    engine: Engine = "auto",
    as_json: Json = False,
) -> None:
    """Run the paper's estimator on a simulated trial, then analyse a real one and write its report.

    The picture of the band goes beside the report.
    """
    warm_up(engine)
    from tsbr import datasets
    from tsbr.analysis.analyze import analyze
    from tsbr.fits.cox import cox
    from tsbr.model import simulate_trial
    from tsbr.report.files import save_plot
    from tsbr.tsb.fit import fit

    trial = simulate_trial(
        1500, hr=_TRUTH, theta=2, sigma=0.2, rho=2, censoring="uniform:10", rng=1
    )
    recovered = fit(trial, rng=1)
    print(
        "1. A simulated trial of the paper's kind, with a strong omitted covariate.\n"
        f"   True hazard ratio:       {_TRUTH:.2f}\n"
        f"   Cox's model:             {cox(trial).hazard_ratio:.2f}\n"
        f"   Tightest Survival Band:  {recovered.hazard_ratio:.2f}\n\n"
        "2. A real trial in breast cancer. Its baseline need not be Weibull, so it gets a range.\n",
        file=sys.stderr if as_json else sys.stdout,
    )
    result = analyze(datasets.gbsg(), engine=engine, rng=1)
    show_analysis(result, as_json=as_json)
    # Checked this late so that a read-only folder still shows the analysis.
    check_output(report)
    check_output(picture := report.with_name(f"{report.stem}-band.png"))
    repeat = "tsbr demo" if engine == "auto" else f"tsbr demo --engine {engine}"
    result.report(report, command=repeat)
    save_plot(recovered.plot, picture)
    print(f"Wrote the band to {picture}, and the report to {report}.", file=sys.stderr)
    raise typer.Exit(exit_status(result))
