"""An insulated box: the simulated rig and the check."""

import numpy as np
import pandas as pd

from labkit.teaching import SelfCheck, expect_fairly, generator

AREA = 0.54  # m²


def simulate(student_id: str) -> pd.DataFrame:
    """Five steady runs of this student's box, whose U lies between 0.7 and 1.3 W/m²K."""
    random = generator(student_id, "box")
    U, power = random.uniform(0.7, 1.3), np.array([4.0, 8, 12, 16, 20])
    rise = random.normal(power / (U * AREA), 0.3)
    return pd.DataFrame({"Power (W)": power, "Rise (K)": rise.round(1)})


@SelfCheck
def check_U(answer: object, line, area: float) -> str:
    mistakes = {
        "The slope is UA. Divide it by the area.": line.slope,
        "That is the resistance. Turn it upside down.": area / line.slope,
    }
    expect_fairly(answer, line.slope / area, mistakes, hint="Use your own slope.")
    return "A single pane of glass has about 6 W/m²K."
