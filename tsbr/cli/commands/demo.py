"""`tsbr demo`."""

from tsbr.cli.options import Engine
from tsbr.cli.printing import Json, show


def command(engine: Engine = "auto", as_json: Json = False) -> None:
    """Analyse the bundled gbsg breast cancer trial."""
    from tsbr.analysis.analyze import analyze
    from tsbr.data import datasets

    show(analyze(datasets.gbsg(), engine=engine, rng=1), as_json=as_json)
