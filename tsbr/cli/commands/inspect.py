from typing import TYPE_CHECKING

from tsbr.cli.data_options import with_trial
from tsbr.cli.printing import Json, show

if TYPE_CHECKING:
    from tsbr.data import Trial


@with_trial
def command(trial: "Trial", as_json: Json = False) -> None:
    """Show what was read from a file, and how."""
    from tsbr.analysis.inspection import inspect_trial

    show(inspect_trial(trial), as_json=as_json)
