"""A mode along a parameter as a table."""

from __future__ import annotations

import numpy as np

from parbic.files.tables.bics import listed, wavevector_text
from parbic.files.tables.digits import format_value
from parbic.files.tables.modes import AFTER_OMEGA, mode_columns
from parbic.files.tables.sweep import direction_text, fixed_text, frequency_text, parameter_column
from parbic.files.tables.table import Table
from parbic.studies.track import Track


def table(result: Track) -> Table:
    first = result[0]
    columns = [parameter_column(result.parameter, np.array(result.values))]
    columns += mode_columns(result.modes, first.variable, fixed_shown=False, like=result)
    if first.variable == "beta":
        fixed = fixed_text(result, first.omega.real, first.beta_lateral)
    else:
        fixed = direction_text(result.given, first.beta, first.beta_lateral)
    moving = first.variable == "omega"
    notes = [
        f"BIC at {result.parameter} = {format_value(bic.value, bic.value_error)}: "
        f"{frequency_text(bic.grating, result.given, bic.omega.real, bic.error * moving)}, "
        f"β = {wavevector_text(bic, bic.error)}."
        for bic in result.bics
    ]
    first_in_files = [columns[0].name, "omega", *AFTER_OMEGA]
    return Table(columns, f"One mode at {fixed}", notes + listed(result.doubts), first_in_files)
