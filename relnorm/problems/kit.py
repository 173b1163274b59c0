"""`relnorm.KitProblem`."""

from relnorm.problems.base import ReadableProblem
from relnorm.problems.keywords import with_keywords
from relnorm_formulations.kit import problem as formulation


@with_keywords
class KitProblem(ReadableProblem, formulation.KitProblem):
    """How many spares of each part to buy.

    Examples
    --------
    >>> import relnorm
    >>> import pandas as pd
    >>> from datetime import timedelta
    >>> parts = pd.DataFrame({"Part": ["Bearing", "Relay"], "Price, UAH": [120, 48], "MTBF (years)": [0.5, 0.25]})
    >>> problem = relnorm.KitProblem(target=0.95, horizon=timedelta(days=365), parts=parts)
    >>> problem
    <KitProblem: target 0.95; parts: 2 rows>
    >>> [row["quantity"] for row in relnorm.solve(problem).rows]
    [5, 8]
    """
